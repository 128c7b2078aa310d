//! The live fleet, driven as a node would drive it.

mod goals;
mod inputs;
mod obstacles;
mod robots;
mod scenes;
mod site;
mod soak;
mod timing;
mod warehouse;
