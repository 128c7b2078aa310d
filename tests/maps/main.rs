//! Occupancy maps: their cells, their regions, their files, and plans on them.

mod cells;
mod files;
mod floors;
mod keepout;
mod plans;
mod regions;
