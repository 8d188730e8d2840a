//! The page: one file of HTML that reads well without scripts. With them, the `explorer` takes the
//! place of a grid's main figure, or joins the section on a search.

mod explorer;

use html_escape::encode_safe as escape;

use super::{Figure, Report, Section, cells, summary, thresholds, verdict};
use crate::units::duration;
use crate::{Error, Spec};

const MOST_BYTES: usize = 4_900_000;
/// A spec may list a hundred thousand charges.
const MOST_SPEC_CHARACTERS: usize = 20_000;
/// More notes than this are folded away, so that they leave room for the answer.
const MOST_OPEN_NOTES: usize = 2;

/// A cell of up to so many letters is never broken, which keeps a number with its unit.
const MOST_ON_ONE_LINE: usize = 16;

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; ",
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n<style>",
    include_str!("uplot/uPlot.min.css"),
    include_str!("style.css"),
    "</style>\n",
);
const SCRIPTS: &str = concat!(
    "<script>/*\n",
    include_str!("uplot/LICENSE"),
    "*/\n",
    include_str!("uplot/uPlot.iife.min.js"),
    "</script>\n<script>\n",
    include_str!("explorer.js"),
    "</script>\n",
);

pub fn html(report: &Report) -> Result<String, Error> {
    let Report { spec, snapshot, .. } = *report;
    let folder = snapshot.archive.folder.canonicalize().unwrap_or_default();
    let name = escape(&folder.file_name().unwrap_or_default().to_string_lossy()).into_owned();
    let titles = report
        .sections
        .iter()
        .map(|section| section.title.split([':', ',']).next().unwrap_or_default())
        .chain(["Spec"]);
    let links: String = titles
        .enumerate()
        .map(|(index, title)| format!("<a href=\"#part-{index}\">{}</a>", escape(title)))
        .collect();
    let mut page = format!(
        "{HEAD}<title>{name} – \
         bunchscan</title></head>\n<body><header><h1>{name}</h1><nav>{links}</nav></header>\n<p \
         class=\"counts\">{}.</p>\n{}<main><section id=\"answer\">{}</section>\n<section \
         id=\"view\"><div id=\"still\">{}</div></section></main>\n",
        escape(&verdict::counts(spec, snapshot).join(" · ")),
        notes(report),
        answer(report)?,
        report.main.iter().map(figure).collect::<String>(),
    );
    for (index, section) in report.sections.iter().enumerate() {
        page += &part(index, &section.title, &content(spec, section));
    }
    let text = spec.resolved();
    let shown: String = text.chars().take(MOST_SPEC_CHARACTERS).collect();
    let rest = if shown.len() < text.len() {
        "\n… the rest is in spec.yaml"
    } else {
        ""
    };
    page += &part(
        report.sections.len(),
        "Spec",
        &format!("<pre>{}{rest}</pre>", escape(&shown)),
    );
    page += &format!(
        "<footer>Solved in {} by bunchscan {}.</footer>\n",
        duration(snapshot.elapsed_s()),
        escape(&snapshot.archive.record.program_version)
    );
    if let Some(data) = explorer::data(
        report,
        MOST_BYTES.saturating_sub(page.len() + SCRIPTS.len()),
    )? {
        // Every `<` is escaped, so that no name can end the script element.
        page += &format!(
            "<script type=\"application/json\" id=\"data\">{}</script>\n{SCRIPTS}",
            data.to_string().replace('<', "\\u003c")
        );
    }
    Ok(page + "</body></html>\n")
}

fn content(spec: &Spec, section: &Section) -> String {
    let fact = |(name, value): &(String, String)| {
        format!(
            "<div><dt>{}</dt><dd>{}</dd></div>",
            heading(spec, name),
            escape(value)
        )
    };
    let facts: String = section.facts.iter().map(fact).collect();
    let figures: String = section.figures.iter().map(figure).collect();
    format!(
        "<p class=\"note\">{}</p>{}<dl>{facts}</dl><div class=\"figures\">{figures}</div>",
        escape(&section.lead),
        table(spec, &section.table, "list")
    )
}

/// The name of a column becomes its label, with the name in small print and the definition under the pointer.
fn heading(spec: &Spec, text: &str) -> String {
    cells::column(spec, text).map_or(escape(text).into(), |column| {
        let [label, name, definition] =
            [&column.label, &column.name, &column.definition].map(escape);
        format!("<span title=\"{definition}\">{label}</span> <code>{name}</code>")
    })
}

fn figure(figure: &Figure) -> String {
    format!(
        "<figure>{}<figcaption>{}</figcaption></figure>\n",
        figure.svg,
        escape(&figure.caption)
    )
}

/// A browser unfolds it when a link leads inside.
fn part(index: usize, title: &str, content: &str) -> String {
    format!(
        "<details class=\"part\"><summary><h2>{}</h2></summary><div \
         id=\"part-{index}\">{content}</div></details>\n",
        escape(title)
    )
}

/// How much is in, the warnings, and the failures.
fn notes(report: &Report) -> String {
    let Report { spec, snapshot, .. } = *report;
    let paragraphs = |lines: &[String]| {
        lines
            .iter()
            .map(|line| format!("<p>{}</p>", escape(line)))
            .collect::<String>()
    };
    let warnings = verdict::warnings(spec, snapshot)
        .iter()
        .map(|warning| format!("Warning: {warning}"))
        .collect();
    let groups = [
        (
            "unfinished",
            Vec::from_iter(verdict::unfinished(spec, snapshot)),
        ),
        ("warnings", warnings),
        ("failures", verdict::failures(snapshot)),
    ];
    let group = |(class, lines): &(&str, Vec<String>)| {
        let (open, folded) = lines.split_at(lines.len().min(MOST_OPEN_NOTES));
        let more = (!folded.is_empty()).then(|| {
            format!(
                "<details><summary>{} more</summary>{}</details>",
                folded.len(),
                paragraphs(folded)
            )
        });
        format!(
            "<aside class=\"{class}\">{}{}</aside>\n",
            paragraphs(open),
            more.unwrap_or_default()
        )
    };
    groups
        .iter()
        .filter(|group| !group.1.is_empty())
        .map(group)
        .collect()
}

/// The best point, its figures, and what limits it.
fn answer(report: &Report) -> Result<String, Error> {
    let Report {
        spec,
        snapshot,
        ref answer,
        ..
    } = *report;
    if let Some(tracking) = &report.tracking {
        let (has_settled, sentence) = tracking.verdict();
        let remarks = [vec![tracking.title() + "."], tracking.remarks()].concat();
        let class = if has_settled { "first" } else { "none" };
        return Ok(format!(
            "<h2 class=\"{class}\">{}</h2>{}{}",
            escape(&sentence),
            table(spec, &tracking.table(), "list"),
            list(&remarks)
        ));
    } else if !answer.is_wanted {
        let ranges = thresholds::read(
            spec,
            snapshot,
            |number| answer.holds(spec, number),
            thresholds::MOST_LISTED,
        )?;
        return Ok(format!(
            "<h2>{}</h2>{}{}",
            escape(&thresholds::title(spec)),
            table(spec, &thresholds::table(spec, &ranges), "list"),
            list(&thresholds::remarks(spec, snapshot, answer, &ranges))
        ));
    } else if answer.shown().is_none() {
        return Ok("<h2 class=\"none\">There is no best point: none has converged</h2>".into());
    }
    let compared = summary::compared(spec, snapshot, answer, 1)?;
    // The optimum of a search stands after its start.
    let column = if answer.of_search && snapshot.is_finished() {
        "second"
    } else {
        "first"
    };
    let class = if answer.best().is_some() {
        column
    } else {
        "none"
    };
    let so_far = if snapshot.is_finished() {
        ""
    } else {
        ", so far"
    };
    Ok(format!(
        "<h2 class=\"{class}\">{}{so_far}</h2>{}{}",
        escape(&verdict::title(spec, answer)),
        table(spec, &compared, class),
        list(&summary::remarks(spec, snapshot, answer))
    ))
}

/// A table whose first line and first column are headers.
fn table(spec: &Spec, lines: &[Vec<String>], class: &str) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let row = |(index, cells): (usize, &Vec<String>)| {
        let cell = |(column, text): (usize, &String)| {
            if index == 0 || column == 0 {
                format!("<th>{}</th>", heading(spec, text))
            } else {
                let is_words = text.chars().count() > MOST_ON_ONE_LINE;
                format!(
                    "<td{}>{}</td>",
                    if is_words { " class=\"words\"" } else { "" },
                    escape(text)
                )
            }
        };
        format!(
            "<tr>{}</tr>",
            cells.iter().enumerate().map(cell).collect::<String>()
        )
    };
    let rows: String = lines.iter().enumerate().map(row).collect();
    format!("<div class=\"table\"><table class=\"{class}\">{rows}</table></div>")
}

fn list(lines: &[String]) -> String {
    let items: String = lines
        .iter()
        .map(|line| format!("<li>{}</li>", escape(line)))
        .collect();
    format!("<ul>{items}</ul>")
}
