//! What one search or threshold shares with the run around it.

use std::sync::mpsc::SyncSender;
use std::time::Duration;

use super::progress::Progress;
use crate::store::parts::Piece;
use crate::{Error, Spec};

/// The study and the grid point for which one search or threshold runs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub spec: &'a Spec,
    /// The number of its point in the grid.
    pub number: u64,
    pub progress: &'a Progress,
    pub sender: &'a SyncSender<Result<Piece, Error>>,
    /// How long evaluations may wait before they are sent.
    pub interval: Duration,
}
