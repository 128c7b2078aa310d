//! Reads the `.map` and `.scen` files of the MovingAI benchmarks (Stern and others, 2019).
//!
//! A cell is 1 m wide, x is its column and y its row, and robots go from centre to centre.

use std::path::{Path, PathBuf};

use super::error::quoted;
use super::{FileError, limits, read_text};
use crate::geometry::{FreeSpace, Point, Region, VelocityBounds};
use crate::problem::{Robot, Scenario};

/// What a `.scen` file leaves open.
#[derive(Clone, Debug)]
pub struct MovingAiOptions {
    /// The `.map` file, if it is not the one that the tasks name, beside them.
    pub map: Option<PathBuf>,
    /// How many tasks to take from the top, if not all.
    pub robots: Option<usize>,
    /// Every robot's radius, which must be under half a cell.
    pub radius: f64,
    /// Every robot's speed limit.
    pub speed: f64,
}

impl Default for MovingAiOptions {
    fn default() -> Self {
        Self { map: None, robots: None, radius: 0.35, speed: 1.0 }
    }
}

/// The narrowest lane that is left for a robot's centre in a passage of one cell.
const LEAST_LANE: f64 = 1e-6;

/// The scenario in which robots `r0`, `r1` and so on do the tasks of a `.scen` file.
pub fn load_movingai(path: &Path, options: &MovingAiOptions) -> Result<Scenario, FileError> {
    let refuse = |cause: String| FileError::new(path, cause);
    if !(0.0..=0.5).contains(&options.radius) {
        return Err(refuse(format!("a robot's radius must be from 0 to 0.5 cells, not {}", options.radius)));
    }
    let velocity = VelocityBounds::speed(options.speed).map_err(|error| refuse(error.to_string()))?;
    let text = read_text(path)?;
    let tasks = read_tasks(path, &text, options.robots)?;
    let map = options.map.clone().unwrap_or_else(|| find_map(path, tasks[0].map));
    let grid = Grid::read(&map)?;
    if let Some(task) = tasks.iter().find(|task| task.size != [grid.width, grid.height]) {
        let ([width, height], map) = (task.size, map.display());
        let cause = format!(
            "the task is for {width} by {height} cells, but {map} has {} by {}",
            grid.width, grid.height
        );
        return Err(refuse(cause).at_line(task.line));
    }
    let centre = |cell: [usize; 2]| Point::from(cell.map(|index| index as f64 + 0.5));
    let robot = |(index, task): (usize, &ScenLine)| {
        Robot::new(format!("r{index}"), centre(task.start), centre(task.goal), options.radius, velocity)
    };
    let space = grid.free_space(options.radius).map_err(|cause| FileError::new(&map, cause))?;
    Ok(Scenario::new(space, tasks.iter().enumerate().map(robot).collect()))
}

/// The map that tasks name: at that path from their folder, or else in their folder or the one above.
fn find_map(tasks: &Path, name: &str) -> PathBuf {
    let folder = tasks.parent().unwrap_or(Path::new(""));
    let file = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let places = [folder.join(name), folder.join(file), folder.join("..").join(file)];
    places.into_iter().find(|place| place.is_file()).unwrap_or_else(|| folder.join(file))
}

/// The lines that are not blank, trimmed, with their numbers.
fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// One line of a `.scen` file.
struct ScenLine<'a> {
    line: usize,
    map: &'a str,
    size: [usize; 2],
    start: [usize; 2],
    goal: [usize; 2],
}

/// The first `count` tasks, or all: at least one, and all on one map.
fn read_tasks<'a>(path: &Path, text: &'a str, count: Option<usize>) -> Result<Vec<ScenLine<'a>>, FileError> {
    let mut lines = numbered_lines(text).peekable();
    lines.next_if(|(_, line)| line.to_ascii_lowercase().starts_with("version"));
    let mut tasks: Vec<ScenLine> = Vec::new();
    for (line, text) in lines.take(count.unwrap_or(usize::MAX)) {
        let refuse = |cause: String| FileError::new(path, cause).at_line(line);
        let task = ScenLine::parse(line, text).map_err(refuse)?;
        if tasks.first().is_some_and(|first| first.map != task.map) {
            return Err(refuse(format!("the task is on another map, {}", quoted(task.map))));
        }
        if tasks.len() == limits::BODIES {
            return Err(refuse(format!("the tasks are more than the limit of {}", limits::BODIES)));
        }
        tasks.push(task);
    }
    match (tasks.len(), count) {
        (0, _) => Err(FileError::new(path, "it has no tasks")),
        (found, Some(count)) if found < count => {
            Err(FileError::new(path, format!("it has {found} tasks, too few for {count} robots")))
        }
        _ => Ok(tasks),
    }
}

impl<'a> ScenLine<'a> {
    fn parse(line: usize, text: &'a str) -> Result<Self, String> {
        // Between tabs, a map's name may have spaces in it.
        let tabbed = text.matches('\t').count() >= 8;
        let columns = text.split(|letter| letter == '\t' || (letter == ' ' && !tabbed));
        let columns: Vec<_> = columns.map(str::trim).filter(|column| !column.is_empty()).take(10).collect();
        let [_bucket, map, width, height, start_x, start_y, goal_x, goal_y, _length] = columns[..] else {
            return Err(
                "expected 9 columns: bucket, map, width, height, start x, y, goal x, y, length".into()
            );
        };
        let size = [whole_number(width)?, whole_number(height)?];
        let cell = |x, y| match [whole_number(x)?, whole_number(y)?] {
            [x, y] if x < size[0] && y < size[1] => Ok([x, y]),
            [x, y] => Err(format!("the cell ({x}, {y}) is outside a map of {width} by {height}")),
        };
        Ok(Self { line, map, size, start: cell(start_x, start_y)?, goal: cell(goal_x, goal_y)? })
    }
}

fn whole_number(text: &str) -> Result<usize, String> {
    text.parse().map_err(|_| format!("expected a whole number, found {}", quoted(text)))
}

/// The cells of a `.map` file, row by row.
struct Grid {
    width: usize,
    height: usize,
    free: Vec<bool>,
}

impl Grid {
    fn read(path: &Path) -> Result<Self, FileError> {
        let text = read_text(path)?;
        let mut lines = numbered_lines(&text);
        let (mut width, mut height, mut free) = (0, 0, Vec::new());
        for (line, text) in lines.by_ref() {
            let refuse = |cause: String| FileError::new(path, cause).at_line(line);
            let (key, value) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            match key.to_ascii_lowercase().as_str() {
                "type" => {}
                "width" => width = whole_number(value.trim()).map_err(refuse)?,
                "height" => height = whole_number(value.trim()).map_err(refuse)?,
                "map" => break,
                _ => {
                    return Err(refuse(format!(
                        "expected type, height, width or map, found {}",
                        quoted(key)
                    )));
                }
            }
        }
        if width == 0 || height == 0 {
            return Err(FileError::new(path, "its header needs a `height` and a `width` above 0"));
        }
        for (line, row) in lines {
            let refuse = |cause: String| FileError::new(path, cause).at_line(line);
            for cell in row.chars() {
                free.push(match cell {
                    '.' | 'G' | 'S' => true,
                    '@' | 'O' | 'T' | 'W' => false,
                    _ => return Err(refuse(format!("{cell:?} is not one of the cells . G S @ O T W"))),
                });
            }
            if row.len() != width {
                return Err(refuse(format!("the row has {} cells, but the width is {width}", row.len())));
            }
        }
        match free.len() / width {
            rows if rows == height => Ok(Self { width, height, free }),
            rows => Err(FileError::new(path, format!("it has {rows} rows, but the height is {height}"))),
        }
    }

    /// Disjoint rectangles over the places where the square around a robot touches no blocked cell.
    ///
    /// Each axis is cut into strips: strip `2i` is the core of cell `i`, in which the robot is in that cell
    /// alone, and strip `2i + 1` is where it is in cells `i` and `i + 1`. Each row of strips is a set of runs,
    /// and a rectangle grows downwards for as long as the next row has the very same run.
    fn free_space(&self, radius: f64) -> Result<FreeSpace, String> {
        let radius = radius.clamp(LEAST_LANE / 2.0, 0.5 - LEAST_LANE / 2.0);
        let edge =
            |strip: usize| (strip / 2) as f64 + if strip.is_multiple_of(2) { radius } else { 1.0 - radius };
        let (mut regions, mut growing) = (Vec::new(), Vec::<([usize; 2], usize)>::new());
        for row in 0..2 * self.height {
            let mut next: Vec<_> = self.runs(row).into_iter().map(|run| (run, row)).collect();
            for (run, top) in growing {
                match next.binary_search_by_key(&run, |(run, _)| *run) {
                    Ok(same) => next[same].1 = top,
                    Err(_) => {
                        let corners =
                            [Point::new(edge(run[0]), edge(top)), Point::new(edge(run[1]), edge(row))];
                        regions.push(Region::rectangle(corners[0], corners[1]).map_err(|it| it.to_string())?);
                    }
                }
            }
            if regions.len() > limits::REGIONS {
                return Err(format!(
                    "its free space needs more than the limit of {} regions",
                    limits::REGIONS
                ));
            }
            growing = next;
        }
        Ok(FreeSpace::new(regions))
    }

    /// The first strip, and the one after the last, of each free run in a row of strips.
    fn runs(&self, row: usize) -> Vec<[usize; 2]> {
        let is_free = |x, y| y < self.height && self.free[y * self.width + x];
        let mut runs: Vec<[usize; 2]> = Vec::new();
        for x in (0..self.width).filter(|&x| is_free(x, row / 2) && is_free(x, row.div_ceil(2))) {
            match runs.last_mut() {
                Some([_, end]) if *end + 1 == 2 * x => *end += 2,
                _ => runs.push([2 * x, 2 * x + 1]),
            }
        }
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_where_a_robot_fits_is_in_one_rectangle_and_no_other_place_is() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let (width, height, radius) = (random.usize(1..9), random.usize(1..9), 0.05 + 0.4 * random.f64());
            let grid =
                Grid { width, height, free: (0..width * height).map(|_| random.f64() < 0.8).collect() };
            let space = grid.free_space(radius).unwrap();
            let is_free = |x: f64, y: f64| {
                let inside = (0.0..width as f64).contains(&x) && (0.0..height as f64).contains(&y);
                inside && grid.free[y as usize * width + x as usize]
            };
            for _ in 0..200 {
                let (x, y) = (9.0 * random.f64(), 9.0 * random.f64());
                let fits = [-radius, radius]
                    .iter()
                    .all(|dx| is_free(x + dx, y - radius) && is_free(x + dx, y + radius));
                assert_eq!(space.regions_at(Point::new(x, y)).count(), usize::from(fits));
            }
        }
    }
}
