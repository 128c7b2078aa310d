//! The live fleet, driven as a node would drive it.

mod bases;
mod faults;
mod goals;
mod inputs;
mod obstacles;
mod operators;
mod robots;
mod scenes;
mod site;
mod soak;
mod timing;
mod warehouse;
mod yard;
