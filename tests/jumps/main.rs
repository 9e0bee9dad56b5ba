//! Resets, jumps, observations and the times of events, through the public API.

mod accuracy;
mod cases;
mod chatter;
mod coincidences;
mod doubts;
mod observations;
mod records;
mod refusals;
mod scales;
mod settings;
mod split;
