//! What is allowed in a machine, but is more often a slip.

use super::node::Node;
use crate::machine::Machine;
use crate::metrics::growth::strong_feedback;

pub fn of_machine(root: &Node, machine: &Machine) -> Vec<String> {
    let mut doubts = Vec::new();
    for ((name, node), cavity) in root
        .section("cavities")
        .entries()
        .iter()
        .zip(&machine.cavities)
    {
        if node.has("feedback") && !root.has("stability") {
            doubts.push(format!(
                "cavities.{name}.feedback changes nothing without `stability`; add that section"
            ));
        }
        doubts.extend(strong_feedback(name, cavity, &machine.ring));
    }
    doubts
}
