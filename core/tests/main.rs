//! The tests of the core, as one program because each costs a build of its own.

mod coons;
mod filters;
mod nets;
mod network;
mod properties;
mod recording;
mod reference;
mod shapes;
mod streaming;
mod tiles;
