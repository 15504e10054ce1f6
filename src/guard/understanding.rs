//! Refuses what is not understood in a foreign request.

use super::finding::Findings;
use super::trust::Trust;

pub(super) fn judge(_trust: &Trust<'_>, _findings: &mut Findings<'_>) {
    // TEMPORARY
}
