//! One self-contained page: totals, plots, and a sortable table with the disagreements first.

use super::markup::escaped;
use super::plot::{Series, cactus, scatter};
use crate::check::Answer;
use crate::check::folders::Checked;
use crate::engine::Engine;

/// In the order of the table.
const RESULTS: [&str; 4] = ["disagree", "invalid", "undecided", "agree"];

fn answer(checked: &Checked, engine: Engine) -> Option<&Answer> {
    checked.report.as_ref().ok()?.answers.iter().find(|answer| answer.engine == engine)
}

pub fn html(results: &[Checked]) -> String {
    let rank = |checked: &Checked| RESULTS.iter().position(|result| *result == checked.result()).unwrap_or(0);
    let mut sorted: Vec<&Checked> = results.iter().collect();
    sorted.sort_by_key(|checked| (rank(checked), &checked.file));
    let answers = results.iter().flat_map(|checked| &checked.report).flat_map(|report| &report.answers);
    let engines: std::collections::BTreeSet<Engine> = answers.map(|answer| answer.engine).collect();
    let seconds = |checked: &Checked, engine| {
        answer(checked, engine)
            .filter(|answer| answer.undecided.is_none())
            .map(|answer| answer.time.as_secs_f64())
    };

    let totals = RESULTS.iter().enumerate().map(|(place, result)| {
        format!(
            "<span class=\"{result}\">{} {result}</span> ",
            results.iter().filter(|checked| rank(checked) == place).count()
        )
    });
    let series: Vec<Series> = engines
        .iter()
        .map(|&engine| Series {
            name: engine.to_string(),
            seconds: sorted.iter().map(|checked| seconds(checked, engine)).collect(),
        })
        .collect();
    let files: Vec<&str> = sorted.iter().map(|checked| checked.file.as_str()).collect();
    let scatters: String = series.iter().skip(1).map(|other| scatter(&series[0], other, &files)).collect();
    let titles = ["Model".to_owned(), "Result".to_owned(), "Details".to_owned()]
        .into_iter()
        .chain(engines.iter().map(|engine| format!("{engine} (s)")));
    let rows = sorted.iter().map(|checked| {
        let details: String = checked.details().iter().map(|line| format!("<div>{}</div>", escaped(line))).collect();
        let times = engines.iter().map(|&engine| match seconds(checked, engine) {
            Some(seconds) => format!("<td class=\"time\" data-key=\"{seconds:.6}\">{seconds:.3}</td>"),
            None => "<td class=\"time\" data-key=\"Infinity\">–</td>".to_owned(),
        });
        let (file, result, summary, times) = (escaped(&checked.file), checked.result(), escaped(&checked.summary()), times.collect::<String>());
        format!("<tr><td>{file}</td><td data-key=\"{}\"><span class=\"{result}\">{result}</span></td><td>{summary}{details}</td>{times}</tr>\n", rank(checked))
    });
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>minion2smt check</title>\n<style>\n{style}</style>\n<h1>minion2smt check</h1>\n<p>{totals}</p>\n\
         <div class=\"plots\">{cactus}{scatters}</div>\n<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table>\n\
         <script>\n{script}</script>\n</html>\n",
        style = include_str!("page.css"),
        totals = totals.collect::<String>(),
        cactus = cactus(&series),
        head = titles.map(|title| format!("<th><button>{title}</button></th>")).collect::<String>(),
        rows = rows.collect::<String>(),
        script = include_str!("sort.js"),
    )
}
