//! The page: plain HTML with its figures inline, and no script.

use html_escape::encode_safe as escape;

use super::Section;
use crate::Spec;
use crate::store::Snapshot;
use crate::units::{counted, duration};

const STYLE: &str = "body{font:16px/1.45 sans-serif;margin:2em auto;max-width:1340px;padding:0 \
    1em;color:#111}.figures{display:flex;flex-wrap:wrap;gap:1em \
    2em}figure{margin:0;width:640px;max-width:100%}svg{max-width:100%;height:auto}figcaption{font-size:14px;color:#444}dl{columns:22em;font-size:14px}dl \
         div{display:flex;justify-content:space-between;break-inside:avoid;border-bottom:1px \
         solid #eee}dd{margin:0}pre{background:#f5f5f5;padding:1em;overflow:auto;max-height:40em}";
/// A spec may list a hundred thousand charges.
const MOST_SPEC_CHARACTERS: usize = 20_000;

pub fn html(spec: &Spec, snapshot: &Snapshot, sections: &[Section]) -> String {
    let (counts, results) = (snapshot.counts(), snapshot);
    let folder = results.archive.folder.canonicalize().unwrap_or_default();
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let noun = spec.row_noun();
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta \
         name=\"viewport\" content=\"width=device-width\">\n<meta \
         http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src \
         'unsafe-inline'\">\n<title>{name} – \
         bunchscan</title><style>{STYLE}</style></head>\n<body><h1>{name}</h1>\n<p>{} in {}, by \
         bunchscan {}: {} converged, and {} of those have a loop gain of 1 or more, where the \
         beam leaves the equilibrium.</p>\n",
        counted(counts.points, noun),
        duration(results.archive.record.elapsed_s),
        escape(&results.archive.record.program_version),
        indicatif::HumanCount(counts.converged),
        indicatif::HumanCount(counts.high_gain),
        name = escape(&name),
    );
    for warning in super::verdict::warnings(spec, snapshot) {
        page += &format!("<p>Warning: {}</p>\n", escape(warning));
    }
    for cause in &counts.failures {
        page += &format!(
            "<p>{} {}, such as point {}: {}</p>\n",
            counted(cause.count, noun),
            escape(&cause.status),
            cause.first_point,
            escape(&cause.message)
        );
    }
    for Section {
        title,
        facts,
        figures,
    } in sections
    {
        let facts: String = facts
            .iter()
            .map(|(name, value)| {
                format!(
                    "<div><dt>{}</dt><dd>{}</dd></div>",
                    escape(name),
                    escape(value)
                )
            })
            .collect();
        let figures: String = figures
            .iter()
            .map(|figure| {
                format!(
                    "<figure>{}<figcaption>{}</figcaption></figure>\n",
                    figure.svg,
                    escape(&figure.caption)
                )
            })
            .collect();
        page += &format!(
            "<h2>{}</h2>\n<dl>{facts}</dl>\n<div class=\"figures\">{figures}</div>\n",
            escape(title)
        );
    }
    let text = spec.resolved();
    let shown: String = text.chars().take(MOST_SPEC_CHARACTERS).collect();
    page + &format!(
        "<h2>Spec</h2>\n<pre>{}{}</pre>\n</body></html>\n",
        escape(&shown),
        if shown.len() < text.len() {
            "\n… the rest is in spec.yaml"
        } else {
            ""
        }
    )
}
