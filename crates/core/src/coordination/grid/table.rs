//! A reservation table for robots that move in steps on a square grid, with one bit for each cell and step.
//!
//! A robot's earliest arrival is found by breadth-first search through time, 64 cells at once.

/// The four moves, and then staying. A move and its opposite differ in their last bit only.
const MOVES: usize = 4;
const STAY: usize = MOVES;
/// Marking one step of a way takes about as long as searching this many words.
const MARKING: u64 = 2;
const NOBODY: u16 = u16::MAX;

/// The cell at each step, up to the arrival. A robot stays in the last for ever.
pub(super) type Way = Vec<u32>;

/// Cells, numbered row by row, and which are linked. There are unused cells before the first row and after the last.
pub(super) struct Cells {
    /// What each move adds to a cell's number.
    offsets: [isize; MOVES],
    /// The words of the unused cells on each side, and of all the cells.
    padding: usize,
    words: usize,
    /// For each move, the cells that it can enter.
    linked: Vec<u64>,
}

impl Cells {
    pub fn new(columns: usize, rows: usize) -> Self {
        let (padding, width) = (columns / 64 + 1, columns as isize);
        let words = (columns * rows).div_ceil(64) + 2 * padding;
        Self { offsets: [1, -1, width, -width], padding, words, linked: vec![0; MOVES * words] }
    }

    pub fn count(&self) -> usize {
        64 * self.words
    }

    pub fn number(&self, column: usize, row: usize) -> u32 {
        (64 * self.padding + row * self.offsets[2] as usize + column) as u32
    }

    pub fn column_and_row(&self, cell: u32) -> (usize, usize) {
        let (place, columns) = (cell as usize - 64 * self.padding, self.offsets[2] as usize);
        (place % columns, place / columns)
    }

    pub fn link(&mut self, from: u32, to: u32) {
        if let Some(way) = self.move_between(from, to) {
            set(&mut self.linked[way * self.words..], to, true);
        }
    }

    /// The cells from which a move leads to this one. Links go both ways.
    pub fn neighbours(&self, cell: u32) -> impl Iterator<Item = u32> + '_ {
        (0..MOVES)
            .filter(move |way| get(&self.linked[way * self.words..], cell))
            .map(move |way| self.before(cell, way))
    }

    fn before(&self, cell: u32, way: usize) -> u32 {
        (cell as isize - self.offsets[way]) as u32
    }

    fn move_between(&self, from: u32, to: u32) -> Option<usize> {
        self.offsets.iter().position(|&offset| to as isize - from as isize == offset)
    }
}

pub(super) struct BitTable<'a> {
    cells: &'a Cells,
    /// No robot moves after this many steps.
    pub steps: usize,
    /// For each step, the cells that each move may enter then without a swap, and the cells that are free after it.
    open: Vec<u64>,
    /// The robot in each cell after each step.
    occupants: Vec<u16>,
    /// The cells that the robot being planned can reach after each step.
    reached: Vec<u64>,
    /// The words that have been worked on.
    pub effort: u64,
}

impl<'a> BitTable<'a> {
    /// A table has a number for fewer robots than this.
    pub const MOST_ROBOTS: usize = NOBODY as usize;

    pub fn new(cells: &'a Cells, steps: usize) -> Self {
        let layer = [&cells.linked[..], &vec![u64::MAX; cells.words]].concat();
        Self {
            cells,
            steps,
            open: layer.repeat(steps + 1),
            occupants: vec![NOBODY; cells.count() * (steps + 1)],
            reached: vec![0; cells.words * (steps + 1)],
            effort: 0,
        }
    }

    /// Reserves a way for a robot, or releases it.
    pub fn mark(&mut self, way: &[u32], robot: Option<usize>) {
        self.effort += MARKING * (self.steps as u64 + 1);
        for step in 0..=self.steps {
            let [before, cell] = [step.saturating_sub(1), step].map(|step| way[step.min(way.len() - 1)]);
            self.occupants[step * self.cells.count() + cell as usize] = robot.map_or(NOBODY, |it| it as u16);
            let free = self.layer(step, STAY);
            set(&mut self.open[free..], cell, robot.is_none());
            if before != cell
                && let Some(way) = self.cells.move_between(before, cell)
            {
                let oncoming = self.layer(step, way ^ 1);
                set(&mut self.open[oncoming..], before, robot.is_none());
            }
        }
    }

    pub fn occupant(&self, cell: u32, step: usize) -> Option<usize> {
        let robot = self.occupants[step.min(self.steps) * self.cells.count() + cell as usize];
        (robot != NOBODY).then_some(robot.into())
    }

    /// The way that arrives first and can then stay, if it takes no more than `most` steps. Where there is a choice of
    /// cell on the way back from the goal, it takes the one of least `rank`, which is also given the cell after it.
    pub fn earliest(
        &mut self,
        (start, goal): (u32, u32),
        most: usize,
        mut rank: impl FnMut(u32, u32) -> u32,
    ) -> Option<Way> {
        let words = self.cells.words;
        let taken = (0..=self.steps).rfind(|&step| !get(&self.open[self.layer(step, STAY)..], goal));
        let (frees, most) = (taken.map_or(0, |step| step + 1), most.min(self.steps));
        if frees > most {
            return None;
        }
        self.reached[..words].fill(0);
        set(&mut self.reached, start, true);
        let mut step = 0;
        while step < frees || !get(&self.reached[step * words..], goal) {
            step += 1;
            if step > most || !self.spread(step) {
                return None;
            }
        }
        let mut way = vec![goal; step + 1];
        for step in (1..=step).rev() {
            let cell = way[step];
            let moves = (0..MOVES).filter(|&way| get(&self.open[self.layer(step, way)..], cell));
            let choices = moves.map(|way| self.cells.before(cell, way)).chain([cell]);
            let reached = choices.filter(|&before| get(&self.reached[(step - 1) * words..], before));
            way[step - 1] = reached.min_by_key(|&before| rank(before, cell))?;
        }
        Some(way)
    }

    /// Works out what is reached after a step from what was reached before it, and says whether anything is.
    fn spread(&mut self, step: usize) -> bool {
        let Cells { words, padding, offsets, .. } = *self.cells;
        let (count, open) = (words - 2 * padding, &self.open[self.layer(step, 0)..]);
        let (before, after) = self.reached[(step - 1) * words..].split_at_mut(words);
        let after = &mut after[padding..][..count];
        after.copy_from_slice(&before[padding..][..count]);
        for (way, offset) in offsets.into_iter().enumerate() {
            // The bit of a cell comes from the bit `offset` before it, which is in one of two words.
            let (first, bits) =
                ((padding as isize + (-offset).div_euclid(64)) as usize, (-offset).rem_euclid(64));
            let sources = before[first..].iter().zip(&before[first + 1..]);
            for ((word, (low, high)), open) in
                after.iter_mut().zip(sources).zip(&open[way * words + padding..])
            {
                *word |= (low >> bits | high << 1 << (63 - bits)) & open;
            }
        }
        self.effort += count as u64;
        let free = &open[STAY * words + padding..];
        after.iter_mut().zip(free).fold(0, |any, (word, free)| {
            *word &= free;
            any | *word
        }) != 0
    }

    /// Where a step's bits for a move begin in `open`.
    fn layer(&self, step: usize, way: usize) -> usize {
        (step * (MOVES + 1) + way) * self.cells.words
    }
}

#[inline]
fn get(words: &[u64], cell: u32) -> bool {
    words[cell as usize / 64] >> (cell % 64) & 1 == 1
}

#[inline]
fn set(words: &mut [u64], cell: u32, value: bool) {
    let word = &mut words[cell as usize / 64];
    *word = *word & !(1 << (cell % 64)) | u64::from(value) << (cell % 64);
}
