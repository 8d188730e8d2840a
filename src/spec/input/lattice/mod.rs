//! The `optics` and the momentum `acceptance`, as lattice codes write them or as plain tables. Their
//! columns are found by their `names`, and what seems wrong with the optics gives `doubts`.

mod acceptance;
mod doubts;
mod names;
mod optics;

use std::sync::Arc;

use super::Loader;
use crate::machine::Invalid;
use crate::spec::build;
use crate::spec::content::Content;
use names::{is_of_acceptance, is_of_optics};

pub fn load(loader: &mut Loader) -> Result<(), Invalid> {
    if !loader
        .root
        .section("ring")
        .section("touschek")
        .has("optics")
    {
        return Ok(());
    }
    let ring = build::ring(loader.root.section("ring")).map_err(|fault| fault.within("ring"))?;
    let input = loader.load_named(
        &["ring", "touschek", "optics"],
        Some(is_of_optics),
        |_, table, mistakes| {
            optics::read(table, &ring, mistakes)
                .map(Arc::new)
                .map(Content::Optics)
        },
    )?;
    if let Some(Content::Optics(optics)) = input.as_ref().map(|input| &input.content) {
        loader.load_named(
            &["ring", "touschek", "acceptance_table"],
            Some(is_of_acceptance),
            |_, table, mistakes| {
                acceptance::read(table, optics, &ring, mistakes)
                    .map(Arc::new)
                    .map(Content::Acceptance)
            },
        )?;
    }
    Ok(())
}
