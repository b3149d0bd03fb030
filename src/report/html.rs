//! One self-contained page: totals, plots, and a sortable table with the disagreements first.

use super::markup::escaped;
use super::plot::{Series, cactus, scatter};
use super::totals::TotalsByEngine;
use super::{Checked, Grade};

/// How long an engine took, if it answered.
fn seconds(checked: &Checked, engine: &str) -> Option<f64> {
    let record = checked.engines().iter().find(|record| record.engine == engine)?;
    record.undecided.is_none().then_some(record.seconds)
}

pub fn html(results: &[Checked], by_engine: &TotalsByEngine) -> String {
    let mut sorted: Vec<&Checked> = results.iter().collect();
    sorted.sort_by_key(|checked| {
        (checked.is_excused(), checked.record.result, !checked.lacks_required_answer(), &checked.record.file)
    });
    let engines: Vec<&str> = by_engine.0.iter().map(|engine_totals| engine_totals.engine.as_str()).collect();

    let total = |grade: Grade| {
        let count = results.iter().filter(|checked| checked.record.result == grade).count();
        format!("<span class=\"{grade}\">{count} {grade}</span> ")
    };
    let series_of = |&engine: &&str| Series {
        name: engine.to_owned(),
        seconds: sorted.iter().map(|checked| seconds(checked, engine)).collect(),
    };
    let series: Vec<Series> = engines.iter().map(series_of).collect();
    let files: Vec<&str> = sorted.iter().map(|checked| checked.record.file.as_str()).collect();
    let scatters: String = series.iter().skip(1).map(|other| scatter(&series[0], other, &files)).collect();
    let mut titles = ["Model", "Result", "Details"].map(str::to_owned).to_vec();
    titles.extend(engines.iter().map(|engine| format!("{engine} (s)")));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>minion2smt check</title>\n<style>\n{style}</style>\n<h1>minion2smt check</h1>\n<p>{totals}</p>\n<ul>{engine_totals}</ul>\n\
         <div class=\"plots\">{cactus}{scatters}</div>\n<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table>\n\
         <script>\n{script}</script>\n</html>\n",
        style = include_str!("page.css"),
        totals = Grade::ALL.map(total).concat(),
        engine_totals = by_engine
            .0
            .iter()
            .map(|each| format!("<li>{}</li>", escaped(&each.to_string())))
            .collect::<String>(),
        cactus = cactus(&series),
        head = titles.iter().map(|title| format!("<th><button>{title}</button></th>")).collect::<String>(),
        rows = sorted.iter().map(|checked| row(checked, &engines)).collect::<String>(),
        script = include_str!("sort.js"),
    )
}

fn row(checked: &Checked, engines: &[&str]) -> String {
    let details: String =
        checked.details.iter().map(|line| format!("<div>{}</div>", escaped(line))).collect();
    let time = |engine: &&str| match seconds(checked, engine) {
        Some(seconds) => format!("<td class=\"time\" data-key=\"{seconds:.6}\">{seconds:.3}</td>"),
        None => "<td class=\"time\" data-key=\"Infinity\">–</td>".to_owned(),
    };
    let times: String = engines.iter().map(time).collect();
    let file = escaped(&checked.record.file);
    let summary = escaped(&checked.record.summary);
    let result = checked.record.result;
    let known = if checked.is_excused() { " (known)" } else { "" };
    let grade =
        format!("<td data-key=\"{}\"><span class=\"{result}\">{result}</span>{known}</td>", result as u8);
    format!("<tr><td>{file}</td>{grade}<td>{summary}{details}</td>{times}</tr>\n")
}
