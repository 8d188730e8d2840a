//! The machine of one combination of variants. A spec without variants has a single design.

use std::sync::Arc;

use super::content::Input;
use super::node::Node;
use super::parameter::Parameter;
use super::{build, input, outline, path, variants};
use crate::columns::{Catalogue, Column, Outline};
use crate::machine::Invalid;

/// Each design reads its own files and keeps its own tree.
const MOST_DESIGNS: usize = 1024;

#[derive(Clone, Debug)]
pub struct Design {
    pub(super) root: Node,
    /// Each axis of variants, with the one that this design has.
    pub(super) chosen: Vec<(String, String)>,
    /// The outline of the whole study, with the places of this design's own cavities.
    pub outline: Outline,
    pub cavity_names: Vec<String>,
    /// The places of the metrics that only other designs have.
    pub lacking: Vec<usize>,
    /// For each parameter, whether this design has no such number.
    pub is_inert: Vec<bool>,
}

impl Design {
    pub(super) fn new(root: Node, chosen: Vec<(String, String)>) -> Self {
        let names =
            build::cavity::origins(root.section("cavities")).map(|(entry, _)| entry.0.clone());
        Self {
            cavity_names: names.collect(),
            root,
            chosen,
            outline: Outline::default(),
            lacking: Vec::new(),
            is_inert: Vec::new(),
        }
    }

    /// Words to put before a message about this design. There are none without variants.
    pub fn prefix(&self) -> String {
        let names: Vec<String> = self
            .chosen
            .iter()
            .map(|(_, name)| format!("`{name}`"))
            .collect();
        if names.is_empty() {
            String::new()
        } else {
            format!("with the variant {}: ", names.join(" and "))
        }
    }

    /// Places a fault of this design at its last variant.
    pub(super) fn blame(&self, fault: Invalid) -> Invalid {
        match self.chosen.last() {
            Some((axis, name)) => Invalid::new(
                format!("scan.{axis}.variants.{name}"),
                format!("{}{fault}", self.prefix()),
            ),
            None => fault,
        }
    }

    /// Fits the design to the columns of the whole study.
    pub(super) fn fit(
        &mut self,
        whole: &Outline,
        metrics: &[Column],
        catalogue: Catalogue,
    ) -> Result<(), Invalid> {
        let own = outline::of(&self.root)?;
        self.outline = whole.clone();
        for cavity in &mut self.outline.tuned {
            cavity.index = own
                .tuned
                .iter()
                .find(|own| own.name == cavity.name)
                .and_then(|own| own.index);
        }
        if own != *whole {
            let has = catalogue(&own);
            let lacks =
                |&place: &usize| has.iter().all(|column| column.name != metrics[place].name);
            self.lacking = (0..metrics.len()).filter(lacks).collect();
        }
        Ok(())
    }
}

/// The outline that has the columns of every combination of variants.
pub fn whole_outline(root: &Node) -> Result<Outline, Invalid> {
    let mut whole = Outline::default();
    for chosen in combinations(root)? {
        let mut design = Design::new(root.clone(), chosen);
        let own = lay_variants(root, &mut design).and_then(|()| outline::of(&design.root));
        whole.include(own.map_err(|fault| design.blame(fault))?);
    }
    Ok(whole)
}

/// Every choice of one variant on each axis. The last axis varies fastest.
fn combinations(root: &Node) -> Result<Vec<Vec<(String, String)>>, Invalid> {
    let mut all = vec![Vec::new()];
    for (axis, variants) in variants::axes(root) {
        let refused = |cause: String| Err(Invalid::new(format!("scan.{axis}.variants"), cause));
        if variants.is_empty() {
            return refused(
                "there is none; give each a name, with the paths and values that it sets".into(),
            );
        } else if all.len() * variants.len() > MOST_DESIGNS {
            return refused(format!(
                "there are more than the limit of {MOST_DESIGNS} combinations of variants; scan numbers by their paths"
            ));
        }
        let longer = |chosen: Vec<(String, String)>| {
            variants
                .iter()
                .map(move |variant| [&chosen[..], &[(axis.into(), variant.0.clone())]].concat())
        };
        all = all.into_iter().flat_map(longer).collect();
    }
    Ok(all)
}

fn changes<'a>(root: &'a Node, (axis, name): &(String, String)) -> &'a Node {
    root.section("scan")
        .section(axis)
        .section("variants")
        .section(name)
}

fn lay_variants(root: &Node, design: &mut Design) -> Result<(), Invalid> {
    design.root.remove("scan");
    design
        .chosen
        .iter()
        .try_for_each(|chosen| variants::lay(&mut design.root, changes(root, chosen)))
}

/// Makes the designs and reads their files. `union` has a value for each parameter, and so many of
/// those are `axes`.
pub fn all(
    root: &mut Node,
    union: Node,
    (parameters, axes): (&[Parameter], usize),
    warnings: &mut Vec<String>,
) -> Result<(Vec<Design>, Vec<Arc<Input>>), Invalid> {
    if variants::axes(root).next().is_none() {
        *root = union;
        let inputs = input::load_all(root, warnings)?;
        let mut design = Design::new(root.clone(), Vec::new());
        design.is_inert = vec![false; parameters.len()];
        return Ok((vec![design], inputs));
    }
    variants::take_study(root, &union);
    let inputs = input::keep_unread(root)?;
    let numbers = || {
        parameters
            .iter()
            .filter(|parameter| parameter.variants.is_empty())
    };
    // A number that the spec itself can have goes in first, so that a variant can replace it. One in
    // a cavity that only a variant brings goes in afterwards.
    let mut base = root.clone();
    let later: Vec<&Parameter> = numbers()
        .filter(|parameter| !insert(&mut base, &union, parameter, true))
        .collect();
    let mut designs = Vec::new();
    for chosen in combinations(root)? {
        let mut design = Design::new(base.clone(), chosen);
        let mut own_warnings = Vec::new();
        let mut make = || {
            lay_variants(root, &mut design)?;
            for parameter in &later {
                insert(&mut design.root, &union, parameter, false);
            }
            input::load_all(&mut design.root, &mut own_warnings)
        };
        make().map_err(|fault| design.blame(fault))?;
        let mut design = Design::new(design.root, design.chosen);
        for (index, parameter) in parameters.iter().enumerate() {
            let is_number = parameter.variants.is_empty();
            let is_inert = is_number && parameter.value(&design.root).is_none();
            let is_set =
                |chosen| variants::sets(&design.root, changes(root, chosen), &parameter.words);
            if is_inert {
                own_warnings.push(format!(
                    "{}there is no number at {}, so varying it changes nothing",
                    design.prefix(),
                    parameter.path()
                ));
            } else if is_number && index < axes && design.chosen.iter().any(is_set) {
                own_warnings.push(format!(
                    "{}{} is scanned, so the variant's own value is not used",
                    design.prefix(),
                    parameter.path()
                ));
            }
            design.is_inert.push(is_inert);
        }
        own_warnings.retain(|warning| !warnings.contains(warning));
        warnings.append(&mut own_warnings);
        designs.push(design);
    }
    Ok((designs, inputs))
}

/// Gives a tree the number that `union` has for a parameter, unless it has one. Returns false if the
/// tree has no place for it. A section that is missing counts as no place while it `may_come`.
fn insert(tree: &mut Node, union: &Node, parameter: &Parameter, may_come: bool) -> bool {
    if parameter.value(tree).is_some() {
        return true;
    }
    let words = &parameter.words;
    let parent = &words[..words.len() - 1];
    // An item of a list comes with its list.
    let whole = if let Some(Node::List(_)) = union.at(parent) {
        parent
    } else {
        &words[..]
    };
    let owner = &words[..if ["cavities", "wakes"].contains(&words[0].as_str()) {
        2
    } else {
        1
    }];
    let has_place = tree.at(owner).is_some()
        || (!may_come && ["solver", "metrics"].contains(&words[0].as_str()));
    has_place
        && union
            .at(whole)
            .is_some_and(|node| path::set(tree, whole, node.clone()).is_ok())
}
