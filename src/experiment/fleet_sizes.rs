//! The table and the figure that compare the shifts of fleets of several sizes.

use super::Throughput;
use crate::picture::{Chart, Figure, Method, Scale};

const COLUMNS: [&str; 6] =
    ["robots", "goals_an_hour", "mean_errand_s", "longest_errand_s", "waiting_percent", "replan_p99_ms"];

/// The heading and a row for each fleet. Every cell is a name of ours or a number.
pub(crate) fn throughput_table(results: &[Throughput]) -> Vec<[String; 6]> {
    let row = |it: &Throughput| {
        [
            it.robots.to_string(),
            format!("{:.0}", it.goals_an_hour),
            it.mean_errand.map(|mean| format!("{mean:.1}")).unwrap_or_default(),
            format!("{:.0}", it.longest_errand),
            format!("{:.1}", 100.0 * it.waiting_share + 0.0),
            format!("{:.1}", 1e3 * it.p99_replan),
        ]
    };
    [COLUMNS.map(String::from)].into_iter().chain(results.iter().map(row)).collect()
}

/// Goals an hour against robots, with what each robot does and how long it waits.
pub(crate) fn throughput_figure(title: &str, results: &[Throughput]) -> Figure {
    let chart = |title: &str, value: fn(&Throughput) -> f64| Chart {
        title: title.into(),
        scale: Scale::Linear,
        teams: results.iter().map(|it| it.robots).collect(),
        values: vec![results.iter().map(|it| Some(value(it))).collect()],
    };
    Figure {
        title: format!("{title}: throughput by fleet size"),
        methods: vec![Method { label: "the live fleet, on endless goals".into(), published: false }],
        notes: vec!["Where the first curve flattens, more robots add little but waiting.".into()],
        rows: vec![vec![
            chart("Goals an hour", |it| it.goals_an_hour),
            chart("Goals an hour for each robot", |it| it.goals_an_hour / it.robots as f64),
            chart("Time spent waiting (%)", |it| 100.0 * it.waiting_share),
        ]],
    }
}
