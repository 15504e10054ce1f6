//! Lines of text, each with a tone that a terminal may show as a colour.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tone {
    #[default]
    Plain,
    Strong,
    Warning,
    Danger,
}

/// The tones are kept beside the text and never in it, so no outside text can choose one.
#[derive(Clone, Debug, Default)]
pub struct Page {
    lines: Vec<(Tone, String)>,
}

impl Page {
    /// `text` may have several lines.
    pub fn add(&mut self, text: impl AsRef<str>) {
        self.add_toned(Tone::Plain, text);
    }

    pub fn add_toned(&mut self, tone: Tone, text: impl AsRef<str>) {
        for line in text.as_ref().split('\n') {
            self.lines.push((tone, line.to_owned()));
        }
    }

    /// A title with its lines indented below it. Nothing, where there are no lines.
    pub fn add_section(&mut self, title: &str, lines: &[String]) {
        if lines.is_empty() {
            return;
        }
        self.add(title);
        for line in lines {
            self.add(format!("  {line}"));
        }
    }

    /// A blank line, unless the page is empty or ends in one.
    pub fn add_gap(&mut self) {
        if self.lines.last().is_some_and(|(_, line)| !line.is_empty()) {
            self.add("");
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = (Tone, &str)> {
        self.lines.iter().map(|(tone, line)| (*tone, line.as_str()))
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<&str> = self.lines().map(|(_, line)| line).collect();
        f.write_str(&lines.join("\n"))
    }
}
