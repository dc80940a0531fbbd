//! The stereo of a query that is a whole molecule.

use super::compiled::{ChemicalQuery, IGNORED_STEREO, MatchOptions, UNCOMPARED_STEREO, Variant};
use super::constraints::Constraints;
use crate::chem::element::Element;
use crate::chem::predicate::{all_of, has, is_element};
use crate::chem::source::stereo_of;
use crate::graph::{Atom, AtomTest, Graph, Label, Pattern};

/// What a graph that is isomorphic to `graph` must also pass to agree with its stereo marks.
pub(crate) fn same_stereoisomer(graph: &Graph) -> Option<ChemicalQuery> {
    let chemistry = graph.chemistry()?;
    let stereo = stereo_of(&chemistry.source);
    let test = |(label, atom): (&Label, &Atom)| {
        let (charge, isotope) = (AtomTest::Charge(atom.charge), AtomTest::Isotope(atom.isotope));
        all_of([is_element(Element::of_label(label)), has(charge), has(isotope)])
    };
    let vertices = graph.vertices().iter().zip(&chemistry.atoms).map(test).collect();
    let pattern = Pattern::new(vertices, Pattern::of_labels(graph).edges().to_vec()).ok()?;
    let warnings =
        stereo.has_other_marks.then(|| UNCOMPARED_STEREO.to_owned()).into_iter().collect();
    let constraints = Constraints { stereo, groups: Vec::new() };
    Some(ChemicalQuery { variants: vec![Variant { pattern, constraints }], places: None, warnings })
}

/// For a search that compares no stereo. `options` are given if it could be asked to.
pub(crate) fn ignored_stereo_warning(
    graph: &Graph,
    options: Option<&MatchOptions>,
) -> Option<String> {
    stereo_of(&graph.chemistry()?.source).has_marks().then(|| match options {
        Some(options) => options.ignored_stereo_warning(),
        None => format!("{IGNORED_STEREO}, as by every query of this kind"),
    })
}
