//! Words a provider's response for the user. An error here names what the response lacks.

use serde_json::Value;

use super::pointer::{Pointer, members};
use super::{ArgumentValues, List, Lookup};

const DEFAULT_LINES: usize = 10;
const MAX_LINES: usize = 100;

impl Lookup {
    /// Lists take their items from all pages. All else is read from the first.
    pub(super) fn word_reply(
        &self,
        pages: &[Value],
        values: &ArgumentValues,
    ) -> Result<String, String> {
        let first_page = first_of(pages);
        for stop in &self.stops {
            if stop.at.text(first_page, values).as_ref() == Some(&stop.is) {
                return stop.reply.get_ref().fill(first_page, values);
            }
        }
        let mut lines = Vec::new();
        if let Some(reply) = &self.reply {
            lines.push(reply.get_ref().fill(first_page, values)?);
        }
        for list in &self.lists {
            lines.extend(list.lines(pages, values)?);
        }
        Ok(lines.join("\n"))
    }
}

fn first_of(pages: &[Value]) -> &Value {
    pages.first().unwrap_or(&Value::Null)
}

impl List {
    /// Whether another page could add to what is shown. It cannot mend a malformed one.
    pub(super) fn wants_more(&self, pages: &[Value], values: &ArgumentValues) -> bool {
        match self.items(pages, values) {
            Ok(items) => items.len() < self.line_limit(values),
            Err(_) => false,
        }
    }

    fn lines(&self, pages: &[Value], values: &ArgumentValues) -> Result<Vec<String>, String> {
        let items = self.items(pages, values)?;
        let heading = if items.is_empty() {
            Some(&self.empty)
        } else {
            self.title.as_ref()
        };
        let mut lines = Vec::new();
        let mut indent = "";
        if let Some(heading) = heading {
            lines.push(heading.get_ref().fill(first_of(pages), values)?);
            indent = "  ";
        }
        for item in items.into_iter().take(self.line_limit(values)) {
            let line = self.line.get_ref().fill(item, values)?;
            lines.push(format!("{indent}{line}"));
        }
        Ok(lines)
    }

    fn line_limit(&self, values: &ArgumentValues) -> usize {
        let requested = self.requested_lines(values);
        requested.unwrap_or(DEFAULT_LINES).min(MAX_LINES)
    }

    fn requested_lines(&self, values: &ArgumentValues) -> Option<usize> {
        let template = self.limit.as_ref()?.get_ref();
        let limit = template.fill_from_arguments(values).ok()?;
        limit.parse().ok()
    }

    /// The items of all pages, filtered and sorted.
    fn items<'v>(
        &self,
        pages: &'v [Value],
        values: &ArgumentValues,
    ) -> Result<Vec<&'v Value>, String> {
        let mut items = Vec::new();
        for page in pages {
            let on_page = self.items_on(page, values);
            items.extend(on_page.ok_or_else(|| self.at.to_string())?);
        }
        for (pointer, wanted) in &self.filters {
            let wanted = wanted.get_ref().fill_from_arguments(values)?;
            require_in_some(&items, pointer, |item| pointer.text(item, values).is_some())?;
            keep_matching(&mut items, pointer, &wanted, values);
        }
        let Some(pointer) = &self.sort else {
            return Ok(items);
        };
        require_in_some(&items, pointer, |item| {
            pointer.number(item, values).is_some()
        })?;
        Ok(highest_first(items, pointer, values))
    }

    /// `None` if the page has no list where `at` points.
    fn items_on<'v>(&self, page: &'v Value, values: &ArgumentValues) -> Option<Vec<&'v Value>> {
        let lists = match self.at.all(page, values) {
            Some(found) if !matches!(found[..], [Value::Null]) => found,
            _ if self.optional && page.is_object() => Vec::new(),
            _ => return None,
        };
        let mut items = Vec::new();
        for list in lists {
            items.extend(members(list)?);
        }
        Some(items)
    }
}

/// If there are items, one must have the value that they are filtered or sorted by. Otherwise a
/// list of something else would pass for one with no match.
fn require_in_some(
    items: &[&Value],
    pointer: &Pointer,
    has_value: impl Fn(&Value) -> bool,
) -> Result<(), String> {
    if items.is_empty() || items.iter().copied().any(has_value) {
        return Ok(());
    }
    Err(pointer.to_string())
}

/// An empty `wanted` comes from an argument that was left out, and keeps every item.
fn keep_matching(
    items: &mut Vec<&Value>,
    pointer: &Pointer,
    wanted: &str,
    values: &ArgumentValues,
) {
    if wanted.is_empty() {
        return;
    }
    items.retain(|item| {
        let text = pointer.text(item, values);
        text.is_some_and(|text| text.eq_ignore_ascii_case(wanted))
    });
}

/// An item without the number comes last.
fn highest_first<'v>(
    items: Vec<&'v Value>,
    pointer: &Pointer,
    values: &ArgumentValues,
) -> Vec<&'v Value> {
    let mut ranked = Vec::new();
    for item in items {
        let rank = pointer.number(item, values).unwrap_or(f64::MIN);
        ranked.push((rank, item));
    }
    ranked.sort_by(|(rank, _), (other_rank, _)| other_rank.total_cmp(rank));
    ranked.into_iter().map(|(_, item)| item).collect()
}
