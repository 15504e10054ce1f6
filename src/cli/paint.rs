//! A page as one screen shows it: escaped, wrapped, and in colour if it is a terminal.

use console::{Style, Term};

use super::output::printable;
use super::wrap::fitted;
use crate::types::Tone;

/// `has_colours` is the `console` crate's verdict on this screen, which heeds `NO_COLOR`.
pub fn painted<'a>(
    lines: impl Iterator<Item = (Tone, &'a str)>,
    screen: &Term,
    has_colours: bool,
) -> String {
    let is_terminal = screen.is_term();
    let mut shown = Vec::new();
    for (tone, line) in lines {
        let line = printable(line);
        if !is_terminal {
            shown.push(line);
            continue;
        }
        let style = style_of(tone).force_styling(has_colours);
        shown.push(style.apply_to(fitted(&line, screen)).to_string());
    }
    shown.join("\n")
}

fn style_of(tone: Tone) -> Style {
    match tone {
        Tone::Plain => Style::new(),
        Tone::Strong => Style::new().bold(),
        Tone::Warning => Style::new().yellow(),
        Tone::Danger => Style::new().red().bold(),
    }
}
