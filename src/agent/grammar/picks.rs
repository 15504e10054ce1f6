//! Messages that answer a list of routes.

use super::remarks::{Remark, index_in_list, remark};
use super::words::{is_among, split};
use crate::protocol::routes::{Offers, Pick};

const AROUND_A_PICK: &str = "proceed|go|ahead|with|take|use|pick|choose|select|queue|i'll|i|let's|\
    lets|want|yes|ok|okay|actually|instead|please|thanks|the|route|option|quote|number|no|#|via|\
    through|,|.|!";
const AGAIN: &str = "quote again|requote|refresh|refresh quote|refresh routes|new quote";
const AROUND_AGAIN: &str = "please|the|a|get|it|,|.|!";

/// Whether it asks for the routes anew.
pub fn asks_again(message: &str) -> bool {
    let mut words = split(&message.to_lowercase());
    words.retain(|word| !is_among(AROUND_AGAIN, word));
    is_among(AGAIN, &words.join(" "))
}

/// Only as the whole message. An error is a question.
pub fn pick(message: &str, offers: &Offers) -> Option<Result<Pick, String>> {
    let all = split(&message.to_lowercase());
    let mut words: Vec<&str> = all.iter().map(String::as_str).collect();
    let is_denial = is_denial(&words);
    words.retain(|word| !is_among(AROUND_A_PICK, word));
    let ([word] | [word, "one"]) = words[..] else {
        return None;
    };
    let pick = match word {
        "one" | "1st" => Pick::Number(1),
        "two" | "2nd" => Pick::Number(2),
        "three" | "3rd" => Pick::Number(3),
        "best" | "cheapest" => Pick::Best,
        "fastest" | "quickest" => Pick::Fastest,
        "last" => Pick::Last,
        name if offers.has_route(name) => Pick::Name(name.to_owned()),
        _ => Pick::Number(index_in_list(word)? + 1),
    };
    let is_count = word.parse::<usize>().is_ok() || is_among("one|two|three", word);
    if is_count && remark(message) == Some(Remark::Change(word.to_owned())) {
        return Some(Err(format!(
            "Is that a route or the amount? Say \"route {word}\" or \"make it {word}\"."
        )));
    }
    if is_denial { None } else { Some(Ok(pick)) }
}

/// "No, the second" corrects. "No second route" does not pick.
fn is_denial(words: &[&str]) -> bool {
    let rest = words.strip_prefix(&["no", ","]).unwrap_or(words);
    rest.contains(&"no")
}
