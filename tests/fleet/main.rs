//! The live fleet, driven as a node would drive it.

mod aisle;
mod bases;
mod door;
mod faults;
mod goals;
mod inputs;
mod obstacles;
mod operators;
mod robots;
mod scenes;
mod site;
mod sizes;
mod timing;
mod yard;
