//! A table of results for the terminal.

use std::collections::{BTreeMap, HashSet};

use super::Record;

/// The lines of a table with a row for each map and team size, and a column for each method: the problems
/// that it solved, and its median time on those.
pub(crate) fn summary(records: &[Record]) -> Vec<String> {
    let mut seen = HashSet::new();
    let methods: Vec<_> = records.iter().map(|it| it.method.as_str()).filter(|&it| seen.insert(it)).collect();
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for record in records {
        groups.entry((record.map.as_str(), record.robots)).or_default().push(record);
    }
    let results = |group: &[&Record]| -> Vec<String> {
        methods.iter().map(|&method| cell(group.iter().copied().filter(|it| it.method == method))).collect()
    };
    let heading =
        |first: [&str; 2], rest: Vec<&str>| first.into_iter().chain(rest).map(String::from).collect();
    let mut rows: Vec<Vec<String>> = vec![
        heading(["", ""], methods.clone()),
        heading(["map", "robots"], vec!["solved    median"; methods.len()]),
    ];
    for ((map, robots), group) in &groups {
        rows.push([vec![map.to_string(), robots.to_string()], results(group)].concat());
    }
    if groups.len() > 1 {
        rows.push([vec!["all".into(), String::new()], results(&records.iter().collect::<Vec<_>>())].concat());
    }
    aligned(&rows)
}

fn cell<'a>(runs: impl Iterator<Item = &'a Record> + Clone) -> String {
    let solved = runs.clone().filter(|run| run.solved);
    let time = median(solved.clone().filter_map(|run| run.runtime_s).collect()).map_or("-".into(), duration);
    format!("{}/{} {time:>9}", solved.count(), runs.count())
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some((values[(values.len() - 1) / 2] + upper) / 2.0)
}

fn duration(seconds: f64) -> String {
    if seconds < 0.1 { format!("{:.2} ms", 1e3 * seconds) } else { format!("{seconds:.2} s ") }
}

/// The first column to the left, and the others to the right.
fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let pad = |(column, cell): (usize, &String)| match column {
        0 => format!("{cell:<0$}", widths[0]),
        _ => format!("   {cell:>0$}", widths[column]),
    };
    rows.iter().map(|row| row.iter().enumerate().map(pad).collect::<String>().trim_end().into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_over_the_solved_runs() {
        let run = |robots, solved, time| Record {
            map: "yard".into(),
            robots,
            method: "pbs+search".into(),
            solved,
            runtime_s: Some(time),
            ..Record::default()
        };
        let table =
            summary(&[run(2, true, 0.001), run(2, true, 0.004), run(2, false, 60.0), run(10, false, 60.0)]);
        let expected = [
            "                      pbs+search",
            "map    robots   solved    median",
            "yard        2      2/3   2.50 ms",
            "yard       10      0/1         -",
            "all                2/4   2.50 ms",
        ];
        assert_eq!(table, expected);
    }
}
