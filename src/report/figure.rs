//! A figure, and the sections of the page that hold figures.

use html_escape::encode_text as escape;

use super::scale::{HEIGHT, PIXEL, WIDTH};

/// A note is set in letters of this size, on lines of this height and of so many letters.
const NOTE_SIZE: i32 = 12;
const NOTE_LINE: i32 = 16;
const NOTE_LETTERS: usize = 92;

pub struct Figure {
    /// The stem of its file.
    pub name: String,
    pub caption: String,
    pub svg: String,
}

impl Figure {
    /// Writes under the drawing at which values of the other parameters it holds, since its file may be
    /// shown without the caption.
    pub fn at(mut self, settings: &[String]) -> Self {
        let mut lines: Vec<String> = Vec::new();
        for setting in settings {
            match lines.last_mut() {
                Some(line) if line.chars().count() + setting.chars().count() < NOTE_LETTERS => {
                    *line += &format!(" · {setting}")
                }
                _ => lines.push(setting.clone()),
            }
        }
        let added = NOTE_LINE * lines.len() as i32 * PIXEL;
        let text = |(index, line): (i32, &String)| {
            format!(
                "<text x=\"{}\" y=\"{}\" text-anchor=\"middle\" font-family=\"sans-serif\" font-size=\"{}\" fill=\"#4d5760\">{}</text>\n",
                WIDTH / 2,
                HEIGHT + (NOTE_LINE * index + NOTE_SIZE - 2) * PIXEL,
                NOTE_SIZE * PIXEL,
                escape(line)
            )
        };
        let size = |height: i32| {
            format!(
                "height=\"{}\" viewBox=\"0 0 {WIDTH} {height}\"",
                height / PIXEL
            )
        };
        if added > 0 {
            let texts: String = (0..).zip(&lines).map(text).collect();
            let note = format!(
                "<rect y=\"{}\" width=\"{WIDTH}\" height=\"{}\" fill=\"#fff\"/>\n{texts}</svg>",
                HEIGHT - PIXEL,
                added + PIXEL
            );
            self.svg = self
                .svg
                .replacen(&size(HEIGHT), &size(HEIGHT + added), 1)
                .replacen("</svg>", &note, 1);
        }
        self
    }
}

#[derive(Default)]
pub struct Section {
    pub title: String,
    /// A sentence, a table with its header, and columns with their values. All stand above the figures.
    pub lead: String,
    pub table: Vec<Vec<String>>,
    pub facts: Vec<(String, String)>,
    pub figures: Vec<Figure>,
}

impl Section {
    pub fn new(title: impl Into<String>, figures: Vec<Figure>) -> Self {
        Self {
            title: title.into(),
            figures,
            ..Self::default()
        }
    }
}
