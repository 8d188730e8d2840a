//! Tests through the command line and the public API. They share one binary, which links once.

mod best;
mod commands;
mod disks;
mod docs;
mod extend;
mod files;
mod formats;
mod gain;
mod growth;
mod inputs;
mod lifetime;
mod microwave;
mod physics;
mod reference;
mod report;
mod resume;
mod rf;
mod scan;
mod search;
mod slips;
mod slurm;
mod specs;
mod support;
mod tolerances;
mod wakes;
