//! Hints for the errors of `chain` and `types`.

use std::any::Any;

use crate::types::CommonError;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    let error = cause.downcast_ref::<CommonError>()?;
    Some(common_hint(error).into())
}

fn common_hint(error: &CommonError) -> &'static str {
    match error {
        CommonError::NoWallet => {
            "Run `aomi wallet set` or `aomi wallet new`, or set PRIVATE_KEY. To chat and \
             simulate, --public-key ADDRESS is enough."
        }
        CommonError::Interrupted => "Nothing was signed. `aomi tx list` shows what is queued.",
        CommonError::NotARequestId(_) => "Ids look like tx-1. `aomi tx list` shows them.",
        CommonError::NotAPermissionId(_) => {
            "Ids look like perm-1a2b3c4d5e6f. `aomi permission list` shows them."
        }
    }
}
