//! The tuning constants of the solvers for one robot, by algorithm. Those for bases are in `drive/tuning.rs`.
//!
//! They trade time against cost. Safety rests on the tolerances in `geometry/tolerance.rs` and on the exact check.

/// The exact best-first search, and its heuristic.
pub(super) mod exact_search {
    /// A goal that frees late makes a wide plateau of equal arrivals. It is crossed in the order of the arrival
    /// that would otherwise be possible, plus this share of the time to go. With a much larger share, labels come
    /// out of order and are expanded again and again; with none, the whole plateau is expanded.
    pub const TIE_BREAK_WEIGHT: f64 = 0.5;
    /// For a base's guide, the weight of the heuristic and the sides of the cone. Together they halve the slowest
    /// searches, and cost a fleet no goals.
    pub const GUIDE_WEIGHT: f64 = 1.25;
    pub const GUIDE_SIDES: usize = 8;
    /// One search takes no more steps than this, which bounds its memory to a few hundred megabytes.
    pub const MOST_STEPS: u64 = 1_000_000;
    /// The heuristic refines one estimate this often at most. It is a lower bound throughout, so stopping early
    /// costs only speed.
    pub const MOST_REFINEMENTS: usize = 24;
    /// A leg is reserved along with those that a trajectory hits if it comes within this many times its clearance,
    /// since the way round the others is likely to meet it. It is beyond any polygon's corners.
    pub const NEARLY: f64 = 1.5;
    /// A sweep that is only about right is made smaller to free the start, but to no less than this share of its
    /// clearance. A start that is deeper inside is really in the way.
    pub const LEAST_CLEARANCE: f64 = 0.5;
    /// Straightening tries to skip up to this many waypoints past the last skip that worked. A long trajectory has
    /// a waypoint in each cell, and trying every pair would take quadratic time.
    pub const SKIP_PATIENCE: usize = 12;
}

/// The convex restriction, which smooths a finished trajectory.
pub(super) mod restriction {
    /// It is solved this often at most, each time with the legs that the last answer hit. After that the trajectory
    /// stays as it was, which is safe.
    pub const ATTEMPTS: usize = 3;
    /// A second of arrival is worth this many seconds' travel of length, so length only breaks ties.
    pub const WORTH_OF_ARRIVAL: f64 = 100.0;
}

/// The heuristics that are kept from one search to the next.
pub(super) mod heuristics {
    /// Where all the robots' distances would have more entries than this, which is 64 MB, each covers only a band.
    pub const MOST_DISTANCES: usize = 8_000_000;
    /// Extra points for the roadmaps are looked for at most once in so many seconds, since all distances are then made anew.
    pub const EXTRA_PERIOD: f64 = 5.0;
    /// A robot keeps this many exact searches, since a base needs one for each pace.
    pub const KEPT_SEARCHES: usize = 4;
    /// An outline keeps this many distances, since it may be guided to either end of an aisle, on either of two floors.
    pub const KEPT_LAYOUTS: usize = 7;
    /// More robots than this keep none, which bounds their memory.
    pub const MOST_SEARCHING_ROBOTS: usize = 256;
}

/// The random rounding of the convex relaxation.
pub(super) mod rounding {
    /// The paper draws this many paths for each unit of the logarithm of the number of edges.
    pub const PATHS: f64 = 1000.0;
    /// A link has at least these odds, so that a path can be found where the flow passes through an obstacle.
    pub const LEAST_ODDS: f64 = 0.01;
    /// A cost within this share of the bound meets it, as far as the solver can tell.
    pub const MEETS_BOUND: f64 = 1e-5;
}

/// The lattice and the roadmap.
pub(super) mod roadmap {
    /// The lattice's spacing in diameters. With it, two robots can about pass each other on neighbouring diagonals.
    pub const SPACING: f64 = 1.3;
    /// The spacing is rounded up to one of this many values in each octave, so that a live fleet meets the same
    /// lattice again and can keep its roadmap.
    pub const SPACINGS_AN_OCTAVE: f64 = 4.0;
    /// The most points on one floor. It bounds the time to build a roadmap, and that of one robot's heuristic.
    pub const MOST_POINTS: f64 = 30_000.0;
    /// The most points times robots, which bounds the time for a whole team's heuristics.
    pub const MOST_DISTANCES: f64 = 40e6;
    /// The regions' edges may be this many spacings long for each point allowed. That bounds the points on a floor
    /// of thin regions, whose area says little.
    pub const POINTS_A_WALL_POINT: f64 = 8.0;
    /// The most points of a plain grid, which take less room and work than a roadmap's.
    pub const MOST_GRID_POINTS: f64 = 200_000.0;
    /// Starts and goals of at least this many robots on one grid are no accident.
    pub const ROBOTS_FOR_A_GRID: usize = 8;
    /// The grid on which the robots park is the lattice unless it is this many times coarser than usual, and so
    /// would miss gaps.
    pub const COARSEST_GRID: f64 = 1.5;
    /// A lattice point this many spacings outside free space is moved onto the wall. That is half a diagonal, so
    /// passages narrower than the spacing get points too.
    pub const WALL_REACH: f64 = 0.7;
    /// A point on a wall is left out if a vertex is within this many spacings, since it would add links and no new
    /// way.
    pub const WALL_GAP: f64 = 0.4;
    /// For bases, a corner's vertex stands this many spacings off the wall. One that is nearer than that to another
    /// vertex is left out.
    pub const STANDOFF: f64 = 0.15;
    /// Links reach this many lattice spacings: to the eight neighbours.
    pub const LINK: f64 = 1.5;
    /// The links of a plain grid reach to four neighbours.
    pub const GRID_LINK: f64 = 1.2;
    /// The clock is read once for this many lattice points, so that building a large roadmap can be cut short.
    pub const POINTS_A_LOOK: usize = 256;
    /// The cache of lines of sight has this many slots for each vertex. More would take memory, and fewer would
    /// repeat more walks.
    pub const SIGHTS_A_VERTEX: usize = 16;
}

/// SIPP, its heuristic and its reservation table.
pub(super) mod sipp {
    /// The heuristic's queue has this many buckets for the time between two vertices, so that they settle nearly in
    /// order.
    pub const BUCKETS_A_STEP: f64 = 8.0;
    /// The heuristic may be a little too high, so only this share of it counts when a move is ruled out by the
    /// horizon.
    pub const TRUSTED_SHARE: f64 = 0.99;
    /// The reservation table has no more squares along a side than this, which bounds its memory on a large floor.
    pub const MOST_SQUARES_A_SIDE: f64 = 400.0;
    /// A right angle costs a base this share of the time that it takes to stop from full speed. It is fitted to
    /// plans.
    pub const CORNER_BRAKING: f64 = 0.7;
    /// It also costs a differential base the time in which it turns through this many radians. This is fitted too.
    pub const CORNER_TURNING: f64 = 0.3;
}

/// A base's manoeuvres between the vertices of a roadmap.
pub(super) mod manoeuvres {
    /// The share of the base's limits that they use. The rest covers the error of describing a curve by its chords.
    pub const LIMIT_SHARE: f64 = 0.97;
    /// The sizes of fillet that are tried at a corner, as shares of the largest that is of use and that its lines allow.
    pub const FILLETS: [f64; 7] = [1.0, 0.85, 0.72, 0.6, 0.48, 0.35, 0.2];
    /// At a sharper corner than this, in radians, the robot stops.
    pub const SHARPEST_FILLET: f64 = 2.4;
    /// A moving robot's first corner is as far ahead as it drives in this share of its stopping time, or in so many seconds
    /// if that is further. A half is its braking distance, and the rest is room for a fillet.
    pub const RUN_ON: f64 = 0.55;
    pub const LOOK_AHEAD: f64 = 0.6;
    /// A straight line from the last turn is compared with the two links that it replaces if it is this many seconds slower
    /// than was hoped.
    pub const SLOW_SHORTCUT: f64 = 0.15;
    /// To check a manoeuvre takes as long as a straight move, and so many more.
    pub const EXTRA_STEPS: u64 = 2;
}

/// The guidance of traffic into lanes. A square's load is the share of the time for which robots are passing it.
pub(super) mod guidance {
    /// The traffic is observed once in this many seconds.
    pub const PERIOD: f64 = 2.0;
    /// A square costs this many times one robot's passing, times its load, times the load that goes another way. The
    /// product is small but in a bottleneck. From 6 to 25, about as many goals are reached.
    pub const CONTRAFLOW: f64 = 16.0;
    /// The same for its load squared, whichever way that goes.
    pub const CROWDING: f64 = 0.75;
    /// A robot loses about this many seconds to each walker that it meets. Meanwhile it may meet more.
    pub const GIVING_WAY: f64 = 4.5;
    /// It is taken to lose no more than this many seconds for each that it drives.
    pub const MOST_DELAY: f64 = 10.0;
    /// Once that is over this much anywhere, a route bends wherever that saves so many seconds.
    pub const NOTABLE_DELAY: f64 = 0.5;
    pub const BEND: f64 = 0.5;
    /// Traffic is forgotten with this time constant, in seconds. Lanes need a few errands' time to form.
    pub const MEMORY: f64 = 120.0;
    /// It begins as if nothing had moved for this many seconds, so that the first robots are not taken for a stream.
    pub const QUIET_START: f64 = 30.0;
    /// A move is looked up this often in the width of a square.
    pub const SAMPLES: f64 = 1.5;
    /// On a larger floor the squares are wider, so that a copy of them stays under 3 MB.
    pub const MOST_SQUARES_A_SIDE: f64 = 500.0;
}

/// One-way rules for one-lane aisles.
pub(super) mod lanes {
    /// The rules begin once this share of the fleet is stuck in such aisles.
    pub const JAMMED: f64 = 0.2;
    /// They last for so many seconds after that was last so. A floor that flows does better without them.
    pub const LASTING: f64 = 30.0;
    /// A second against the lane costs this many, so a robot goes against it only for a few metres, and where nobody is
    /// coming. With 100, a full floor reaches a quarter fewer goals. With 7, robots stand face to face for over 90 s.
    pub const WRONG_WAY: f64 = 15.0;
    /// Two aisles cross if the cosine between them is less than this.
    pub const ALIGNED: f64 = 0.9;
    /// A robot waits so many of its radii from an aisle that crosses its own.
    pub const CROSSING: f64 = 2.4;
    /// The aisles are turned to suit the circulation so many times. Each time, fewer are left with next to none.
    pub const ROUNDS: usize = 8;
    /// A circulation is worked out in at most so many sweeps over the roadmap, with so many vertices in all.
    pub const MOST_SWEEPS: usize = 500;
    pub const MOST_VISITS: usize = 250_000;
    pub const OVERRELAXATION: f64 = 1.9;
    /// An aisle that keeps less than this share of its flow is turned round, and stays two-way if that does not help.
    pub const LEAST_FLOW: f64 = 0.02;
}

/// Outlines and a site's rules.
pub(super) mod rules {
    /// A live robot is planned at this share of a zone's or a station's limit.
    pub const SPEED_SHARE: f64 = 0.92;
    /// An outline with less room to a wall than this, in metres, cannot steer away without using some of its margin...
    pub const SNUG: f64 = 0.03;
    /// ...which it may for so many of its radii.
    pub const GETTING_CLEAR: f64 = 3.0;
}
