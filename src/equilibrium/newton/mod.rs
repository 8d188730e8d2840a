//! Newton's method on the fields that the bunches find.
//!
//! The `iteration` alternates a pass over the mesh with a step of the `field_equations`, which tie
//! each bunch to the next. Their matrix is swept along all `stretches` of bunches at once, one
//! `passage` after another. A `cyclic` solve joins the stretches' `products`, so a step is linear in
//! the number of bunches. Controlled cavities add `borders`. RF feedback ties each bunch to all
//! others, so `closed_loop` corrects the step for it, by `gmres`.

mod borders;
mod closed_loop;
pub mod cyclic;
pub mod field_equations;
mod gmres;
mod heating;
pub mod iteration;
mod passage;
pub mod products;
pub mod source;
mod stretches;
