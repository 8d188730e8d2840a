//! Touschek loss rates. `piwinski` gives the rate at one place, and a `table` its mean round the ring.

pub mod piwinski;
pub mod table;
