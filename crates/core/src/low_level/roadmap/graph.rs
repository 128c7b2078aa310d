//! The roadmap: points of free space, each linked to those near it that it can see.

use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Lattice;
use super::corners::jutting;
use super::sight::{SightCache, in_sight};
use crate::geometry::{Bounds, FreeSpace, InTime, Point, tolerance};
use crate::low_level::tuning::roadmap::{GRID_LINK, LINK, POINTS_A_LOOK, WALL_GAP};
use crate::threads::lock;

/// A point of free space, and a region that holds it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub position: Point,
    pub region: u32,
    /// Whether a wall juts out here.
    pub corner: bool,
}

/// Lattice points, wall corners and portals, linked so that all that the regions connect is connected.
#[derive(Debug)]
pub(crate) struct Roadmap {
    pub(super) vertices: Vec<Vertex>,
    pub(super) spacing: f64,
    /// The longest link between neighbours.
    reach: f64,
    pub(super) sights: SightCache,
    links: Vec<SmallVec<[u32; 12]>>,
    /// The vertices in each region.
    members: Vec<Vec<u32>>,
    /// The vertices in each square as wide as a link is long.
    squares: FxHashMap<(i64, i64), SmallVec<[u32; 6]>>,
}

impl Roadmap {
    /// The roadmap of a free space, which keeps the last one made for it.
    pub fn of<E>(space: &FreeSpace, lattice: Lattice, in_time: InTime<E>) -> Result<Arc<Self>, E> {
        let kept = space.prepared(Mutex::<Option<(Lattice, Arc<Self>)>>::default);
        let mut kept = lock(&kept);
        let roadmap = match kept.take() {
            Some((made_on, roadmap)) if made_on == lattice => roadmap,
            _ => Arc::new(Self::new(space, lattice, in_time)?),
        };
        Ok(Arc::clone(&kept.insert((lattice, roadmap)).1))
    }

    /// The lattice's points alone, each linked to the four beside it. It may leave parts of the floor unconnected.
    pub fn grid<E>(space: &FreeSpace, lattice: Lattice, in_time: InTime<E>) -> Result<Self, E> {
        Self::through(space, lattice.points(space, in_time)?.0, lattice.spacing, GRID_LINK, in_time)
    }

    /// Some points, linked as far as `link` spacings.
    fn through<E>(
        space: &FreeSpace,
        points: Vec<Point>,
        spacing: f64,
        link: f64,
        in_time: InTime<E>,
    ) -> Result<Self, E> {
        let mut roadmap = Self {
            vertices: Vec::new(),
            spacing,
            reach: link * spacing,
            sights: SightCache::default(),
            links: Vec::new(),
            members: vec![Vec::new(); space.regions().len()],
            squares: FxHashMap::default(),
        };
        for batch in points.chunks(POINTS_A_LOOK) {
            in_time()?;
            batch.iter().for_each(|&point| roadmap.add(space, point, false));
        }
        Ok(roadmap)
    }

    pub fn new<E>(space: &FreeSpace, lattice: Lattice, in_time: InTime<E>) -> Result<Self, E> {
        let (inside, along_walls) = lattice.points(space, in_time)?;
        let mut roadmap = Self::through(space, inside, lattice.spacing, LINK, in_time)?;
        let portals =
            || (0..space.regions().len()).flat_map(|id| space.portals(id).iter().map(move |it| (id, it)));
        let mut tried = FxHashSet::default();
        for end in portals().filter(|(_, it)| !it.redundant).flat_map(|(_, portal)| [portal.from, portal.to])
        {
            in_time()?;
            let end = nearest_corner(space, end);
            let key: [i64; 2] = (end / tolerance::POINT_PORTAL).map(|it| it.round() as i64).into();
            if tried.insert(key)
                && let Some(way) = jutting(space, end)
            {
                let has_room = |off: &f64| space.admits(end, end + way * 2.0 * *off, tolerance::TOUCH);
                let standoffs = [lattice.standoff, lattice.standoff / 2.0];
                let standoff = standoffs.into_iter().find(|it| *it == 0.0 || has_room(it)).unwrap_or(0.0);
                let end = end + way * standoff;
                let twin = roadmap.near(end, standoff.max(tolerance::POINT_PORTAL)).next();
                match twin {
                    Some(twin) => roadmap.vertices[twin as usize].corner = true,
                    None => roadmap.add(space, end, true),
                }
            }
        }
        for point in along_walls {
            in_time()?;
            if roadmap.near(point, WALL_GAP * lattice.spacing).next().is_none() {
                roadmap.add(space, point, false);
            }
        }
        for (region, portal) in portals().filter(|(_, it)| !it.redundant) {
            in_time()?;
            let (here, there) = (&roadmap.members[region], &roadmap.members[portal.region]);
            let (fewer, more) = if here.len() < there.len() { (here, there) } else { (there, here) };
            let is_there = |vertex: &u32| more.binary_search(vertex).is_ok();
            // A corner that stands off its wall is in one region only, but is mostly linked to the other.
            let leads_there =
                |vertex: &u32| lattice.standoff > 0.0 && roadmap.links(*vertex).iter().any(is_there);
            if !fewer.iter().any(|vertex| is_there(vertex) || leads_there(vertex)) {
                roadmap.add(space, (portal.from + portal.to) / 2.0, false);
            }
        }
        roadmap.sights = SightCache::for_vertices(roadmap.vertices.len());
        let mut parts = vec![0; roadmap.vertices.len()];
        for region in 0..space.regions().len() {
            in_time()?;
            roadmap.join_up(region, &mut parts);
        }
        Ok(roadmap)
    }

    /// The same with more vertices, at those of some `points` that are in free space.
    pub fn with_points(&self, space: &FreeSpace, points: &[Point]) -> Self {
        let mut roadmap = Self {
            vertices: self.vertices.clone(),
            sights: SightCache::for_vertices(self.size() + points.len()),
            links: self.links.clone(),
            members: self.members.clone(),
            squares: self.squares.clone(),
            ..*self
        };
        points.iter().for_each(|&point| roadmap.add(space, point, false));
        roadmap
    }

    /// The vertex at a position, which is added if there is none. None outside free space.
    pub fn include(&mut self, space: &FreeSpace, position: Point) -> Option<u32> {
        if let Some(vertex) = self.near(position, tolerance::TOUCH).next() {
            return Some(vertex);
        }
        let (id, (vertex, links)) = (self.size() as u32, self.attach(space, position)?);
        self.insert(vertex, links);
        Some(id)
    }

    pub fn size(&self) -> usize {
        self.vertices.len()
    }

    /// Adds a vertex, linked to the near ones that it can see.
    fn add(&mut self, space: &FreeSpace, position: Point, corner: bool) {
        let id = self.vertices.len() as u32;
        let regions: SmallVec<[usize; 4]> = space.regions_at(position).collect();
        let Some(&region) = regions.first() else { return };
        regions.iter().for_each(|&region| self.members[region].push(id));
        let links = self.visible_near(space, region, position);
        self.insert(Vertex { position, region: region as u32, corner }, links);
    }

    fn insert(&mut self, vertex: Vertex, links: SmallVec<[u32; 12]>) {
        let id = self.vertices.len() as u32;
        links.iter().for_each(|&other| self.links[other as usize].push(id));
        self.links.push(links);
        self.vertices.push(vertex);
        self.squares.entry(self.square(vertex.position)).or_default().push(id);
    }

    /// Links the parts into which the vertices of one region fall, each to the nearest vertex of those
    /// before it. A region is convex, so they all see each other. `marks` is room to work in.
    fn join_up(&mut self, region: usize, marks: &mut [usize]) {
        let members = std::mem::take(&mut self.members[region]);
        let (unreached, reached) = (2 * region + 1, 2 * region + 2);
        members.iter().for_each(|&member| marks[member as usize] = unreached);
        let mut joined: Vec<u32> = Vec::new();
        for &seed in &members {
            if std::mem::replace(&mut marks[seed as usize], reached) == reached {
                continue;
            }
            let before = joined.len();
            joined.push(seed);
            let mut next = before;
            while let Some(&member) = joined.get(next) {
                for &other in &self.links[member as usize] {
                    if marks[other as usize] == unreached {
                        marks[other as usize] = reached;
                        joined.push(other);
                    }
                }
                next += 1;
            }
            let pairs = joined[..before].iter().flat_map(|&a| joined[before..].iter().map(move |&b| (a, b)));
            let length = |&(a, b): &(u32, u32)| (self.position(a) - self.position(b)).norm_squared();
            if let Some((a, b)) = pairs.min_by(|x, y| length(x).total_cmp(&length(y))) {
                self.links[a as usize].push(b);
                self.links[b as usize].push(a);
            }
        }
        self.members[region] = members;
    }

    #[inline]
    pub fn position(&self, vertex: u32) -> Point {
        self.vertices[vertex as usize].position
    }

    #[inline]
    pub fn links(&self, vertex: u32) -> &[u32] {
        &self.links[vertex as usize]
    }

    /// A start or a goal as a vertex, with the vertices to which it would be linked.
    pub(super) fn attach(&self, space: &FreeSpace, position: Point) -> Option<(Vertex, SmallVec<[u32; 12]>)> {
        let region = space.regions_at(position).next()?;
        let mut links = self.visible_near(space, region, position);
        let gap = |vertex: &&u32| (self.position(**vertex) - position).norm_squared();
        if !links.iter().any(|link| self.members[region].binary_search(link).is_ok()) {
            links.extend(self.members[region].iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).copied());
        }
        Some((Vertex { position, region: region as u32, corner: false }, links))
    }

    fn visible_near(&self, space: &FreeSpace, region: usize, position: Point) -> SmallVec<[u32; 12]> {
        let near = self.near(position, self.reach);
        near.filter(|&other| in_sight(space, region, position, self.position(other))).collect()
    }

    /// The vertices within `distance`, which is at most a link's length.
    fn near(&self, position: Point, distance: f64) -> impl Iterator<Item = u32> + '_ {
        let (low, high) =
            (self.square(position.add_scalar(-distance)), self.square(position.add_scalar(distance)));
        let squares = (low.1..=high.1).flat_map(move |y| (low.0..=high.0).map(move |x| (x, y)));
        let vertices = squares.filter_map(|square| self.squares.get(&square)).flatten().copied();
        vertices
            .filter(move |&vertex| (self.position(vertex) - position).norm_squared() <= distance * distance)
    }

    fn square(&self, position: Point) -> (i64, i64) {
        let square = position / self.reach;
        (square.x.floor() as i64, square.y.floor() as i64)
    }
}

/// A portal's end overshoots by the tolerance within which regions touch. This is the region's corner
/// that it stands for, if there is one.
fn nearest_corner(space: &FreeSpace, end: Point) -> Point {
    let near = space.regions_near(Bounds::around([end]));
    let mut corners = near.flat_map(|id| space.regions()[id].vertices());
    corners
        .find(|&corner| (corner - end).norm_squared() < tolerance::POINT_PORTAL.powi(2))
        .copied()
        .unwrap_or(end)
}
