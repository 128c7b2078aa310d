//! The result of one run, and the CSV files that hold such results.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use stgcs_core::io::{FileError, read_text};

/// A spreadsheet takes a cell that begins with one of these for a formula, unless a `'` comes first.
/// The `'` itself is among them, so that reading can undo exactly what writing did.
const FORMULA_STARTS: [char; 5] = ['=', '+', '-', '@', '\''];

/// How one method did on one problem.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Record {
    pub map: String,
    pub robots: usize,
    pub seed: Option<u64>,
    pub method: String,
    pub solved: bool,
    pub sum_of_costs: Option<f64>,
    pub makespan: Option<f64>,
    pub runtime_s: Option<f64>,
    pub status: String,
    pub lower_bound: Option<f64>,
    pub relaxation_bound: Option<f64>,
    pub graph_edges: Option<usize>,
    pub file: String,
    pub message: String,
}

impl Record {
    /// Each column's name, and its cell in this row.
    fn cells(&self) -> [(&'static str, String); 14] {
        fn number(value: Option<impl ToString>) -> String {
            value.map(|value| value.to_string()).unwrap_or_default()
        }
        [
            ("map", guarded(&self.map)),
            ("robots", self.robots.to_string()),
            ("seed", number(self.seed)),
            ("method", guarded(&self.method)),
            ("solved", u8::from(self.solved).to_string()),
            ("sum_of_costs", number(self.sum_of_costs)),
            ("makespan", number(self.makespan)),
            ("runtime_s", number(self.runtime_s)),
            ("status", guarded(&self.status)),
            ("lower_bound", number(self.lower_bound)),
            ("relaxation_bound", number(self.relaxation_bound)),
            ("graph_edges", number(self.graph_edges)),
            ("file", guarded(&self.file)),
            ("message", guarded(&self.message)),
        ]
    }

    fn parse(row: &Row) -> Result<Self, String> {
        let required = |column: &str| format!("{column}: the cell is empty");
        Ok(Self {
            map: row.text("map"),
            robots: row.whole("robots")?.ok_or_else(|| required("robots"))?,
            seed: row.whole("seed")?,
            method: Some(row.text("method")).filter(|it| !it.is_empty()).ok_or_else(|| required("method"))?,
            solved: match row.cell("solved").to_lowercase().as_str() {
                "1" | "1.0" | "true" | "yes" => true,
                "0" | "0.0" | "false" | "no" => false,
                other => return Err(format!("solved: expected 1 or 0, found {other:?}")),
            },
            sum_of_costs: row.amount("sum_of_costs")?,
            makespan: row.amount("makespan")?,
            runtime_s: row.amount("runtime_s")?,
            status: row.text("status"),
            lower_bound: row.amount("lower_bound")?,
            relaxation_bound: row.amount("relaxation_bound")?,
            graph_edges: row.whole("graph_edges")?,
            file: row.text("file"),
            message: row.text("message"),
        })
    }
}

/// Text that a spreadsheet shows, and does not run.
fn guarded(text: &str) -> String {
    let risky = text.starts_with(FORMULA_STARTS) || text.starts_with(char::is_whitespace);
    format!("{}{text}", if risky { "'" } else { "" })
}

/// Writes a results file. Each row is in the file by the time that [`ResultsWriter::add`] returns.
pub(crate) struct ResultsWriter {
    path: PathBuf,
    writer: csv::Writer<File>,
}

/// Moves a file of results that is there already to `NAME-1.csv`, or the next such name that is free.
pub(crate) fn keep_earlier(path: &Path) -> Result<(), FileError> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut names = (1_u64..).map(|count| path.with_file_name(format!("{stem}-{count}.csv")));
    let free = path.is_file().then(|| names.find(|name| !name.exists())).flatten();
    free.map_or(Ok(()), |free| fs::rename(path, free)).map_err(|error| FileError::unwritable(path, error))
}

impl ResultsWriter {
    /// Begins the file, and [keeps](keep_earlier) one that is there already.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let refuse = |error| FileError::unwritable(path, error);
        keep_earlier(path)?;
        let writer = csv::Writer::from_writer(File::create(path).map_err(refuse)?);
        let mut recorder = Self { path: path.into(), writer };
        recorder.write(Record::default().cells().map(|(name, _)| name))?;
        Ok(recorder)
    }

    pub fn add(&mut self, record: &Record) -> Result<(), FileError> {
        self.write(record.cells().map(|(_, cell)| cell))
    }

    fn write(&mut self, row: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<(), FileError> {
        let written = self.writer.write_record(row).map_err(Into::into).and_then(|()| self.writer.flush());
        written.map_err(|error| FileError::unwritable(&self.path, error))
    }
}

/// Reads results, ours or published ones. Columns go by their names, and unknown ones are passed over,
/// as are the lines above the header.
pub(crate) fn read_records(path: &Path) -> Result<Vec<Record>, FileError> {
    let text = read_text(path)?;
    let is_header = |line: &str| ["robots", "solved"].iter().all(|name| line.to_lowercase().contains(name));
    let above = text.lines().position(is_header).unwrap_or(0);
    let text = text.splitn(above + 1, '\n').last().unwrap_or_default();
    let first_line = text.lines().next().unwrap_or_default();
    let delimiter =
        [b';', b'\t', b','].into_iter().max_by_key(|&it| first_line.matches(char::from(it)).count());
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter.unwrap_or(b','))
        .trim(csv::Trim::All)
        .flexible(true)
        .from_reader(text.as_bytes());
    let header = reader.headers().map_err(|error| FileError::new(path, error))?;
    let columns: Vec<_> = header.iter().map(|name| name.to_lowercase().replace([' ', '-'], "_")).collect();
    let absent = |name: &&str| !columns.iter().any(|column| column == name);
    if let Some(name) = ["map", "robots", "method", "solved"].into_iter().find(absent) {
        return Err(FileError::new(path, format!("its header has no column `{name}`")));
    }
    let mut records = Vec::new();
    for cells in reader.records() {
        let cells = cells.map_err(|error| FileError::new(path, error))?;
        let line = above + cells.position().map_or(0, |position| position.line() as usize);
        let refuse = |cause: String| FileError::new(path, cause).at_line(line);
        if cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
            return Err(refuse(format!(
                "the row has {} cells, but there are {} columns",
                cells.len(),
                columns.len()
            )));
        }
        if cells.iter().any(|cell| !cell.is_empty()) {
            records.push(Record::parse(&Row { columns: &columns, cells }).map_err(refuse)?);
        }
    }
    Ok(records)
}

struct Row<'a> {
    columns: &'a [String],
    cells: csv::StringRecord,
}

impl Row<'_> {
    fn cell(&self, column: &str) -> &str {
        self.columns.iter().position(|name| name == column).and_then(|at| self.cells.get(at)).unwrap_or("")
    }

    fn text(&self, column: &str) -> String {
        let cell = self.cell(column);
        cell.strip_prefix('\'').unwrap_or(cell).into()
    }

    fn whole<T: FromStr>(&self, column: &str) -> Result<Option<T>, String> {
        let cell = self.cell(column);
        let parsed = (!cell.is_empty()).then(|| cell.strip_suffix(".0").unwrap_or(cell).parse());
        parsed.transpose().map_err(|_| format!("{column}: expected a whole number, found {cell:?}"))
    }

    /// A time or a cost. Other tools write NA, NaN or infinity where a run has none.
    fn amount(&self, column: &str) -> Result<Option<f64>, String> {
        let cell = self.cell(column);
        let absent = ["", "na", "n/a"].iter().any(|word| cell.eq_ignore_ascii_case(word));
        let parsed = (!absent).then(|| cell.parse::<f64>()).transpose();
        let refuse =
            |_| format!("{column}: expected a number such as 1.5, with a decimal point, found {cell:?}");
        Ok(parsed.map_err(refuse)?.filter(|value| value.is_finite()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_is_read_back_as_it_was_and_none_is_a_formula() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("results.csv");
        let record =
            |map: &str| Record { map: map.into(), method: "m".into(), seed: Some(3), ..Record::default() };
        let records = ["=1+1", "+x", "-x", "@x", "\t=x", " =x", "'x", "a,\"b\"\nc", "é"].map(record);
        let mut recorder = ResultsWriter::create(&path).unwrap();
        records.iter().for_each(|record| recorder.add(record).unwrap());
        assert_eq!(read_records(&path).unwrap(), records);
        for row in csv::Reader::from_path(&path).unwrap().records() {
            assert!(!row.unwrap()[0].trim_start().starts_with(['=', '+', '-', '@']));
        }
    }
}
