//! The live fleet, driven as a node would drive it.

mod aisle;
mod bases;
mod busy;
mod door;
mod faults;
mod goals;
mod inputs;
mod obstacles;
mod operators;
mod queues;
mod robots;
mod scenes;
mod site;
mod sizes;
mod timing;
mod yard;
