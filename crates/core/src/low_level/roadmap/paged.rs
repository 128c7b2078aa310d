//! An array in pages, which take room only once they are written.

use std::ops::{Index, IndexMut};

const PAGE: usize = 16;

/// A value for each vertex.
#[derive(Debug)]
pub(super) struct Paged<T> {
    /// The page of each run of vertices. The first page is never written.
    index: Vec<u32>,
    pages: Vec<[T; PAGE]>,
}

impl<T: Copy> Paged<T> {
    pub fn new(vertices: usize, unwritten: T) -> Self {
        Self { index: vec![0; vertices.div_ceil(PAGE)], pages: vec![[unwritten; PAGE]] }
    }

    pub fn shrink_to_fit(&mut self) {
        self.pages.shrink_to_fit();
    }
}

impl<T> Index<usize> for Paged<T> {
    type Output = T;

    #[inline]
    fn index(&self, vertex: usize) -> &T {
        &self.pages[self.index[vertex / PAGE] as usize][vertex % PAGE]
    }
}

impl<T: Copy> IndexMut<usize> for Paged<T> {
    #[inline]
    fn index_mut(&mut self, vertex: usize) -> &mut T {
        let page = &mut self.index[vertex / PAGE];
        if *page == 0 {
            *page = self.pages.len() as u32;
            self.pages.push(self.pages[0]);
        }
        &mut self.pages[*page as usize][vertex % PAGE]
    }
}
