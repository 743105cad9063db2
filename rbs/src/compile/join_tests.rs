//! What a token and an entry must pass at a node. The key, and the first tests that only compare a value of the
//! entry with one of the token, become comparisons that need no call.

use o3_kernel::Value;

use super::column::Column;
use super::plan::{Invocation, Place};
use crate::rule::comparison::{Comparing, Comparison, Operand, Relation};

/// How a value of a token must stand to a column of an entry.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) place: Place,
    pub(super) relation: Relation,
    pub(crate) column: Column,
    /// How many of the next links are alternatives to this one.
    pub(super) alternatives: u8,
    /// What is added first: to the token's value, or else to the entry's.
    pub(super) shift: i32,
    pub(super) shifts_token: bool,
}

/// What a token and an entry must pass.
#[derive(Clone, Default)]
pub(crate) struct JoinTests {
    pub(crate) links: Vec<Link>,
    pub(crate) tests: Vec<Invocation>,
    /// How many of the tests the links stand for.
    pub(crate) linked: usize,
    pub(crate) has_alternatives: bool,
}

impl JoinTests {
    pub(crate) fn new(key: &[Place], columns: &[Column], tests: &[Invocation]) -> Self {
        let same = |(&place, &column): (_, &Column)| Link {
            place,
            relation: Relation::SAME,
            column,
            alternatives: 0,
            shift: 0,
            shifts_token: false,
        };
        let mut fit = Self {
            links: key.iter().zip(columns).map(same).collect(),
            tests: tests.to_vec(),
            linked: 0,
            has_alternatives: false,
        };
        for links in tests.iter().map_while(links_of) {
            fit.links.extend(links);
            fit.linked += 1;
        }
        fit.has_alternatives = fit.links.iter().any(|link| link.alternatives > 0);
        fit
    }
}

impl JoinTests {
    /// `None` if the links fail, and else how many of the tests need not be run. If a link cannot be told, its
    /// test will say why, so all are run.
    #[inline(always)]
    pub(crate) fn judge<'a>(
        &self,
        links: &[Link],
        may_choose: bool,
        ours: impl Fn(usize, &Link) -> &'a Value,
        theirs: impl Fn(Column) -> &'a Value,
    ) -> Option<usize> {
        let mut position = 0;
        while let Some(link) = links.get(position) {
            let alternatives = if may_choose {
                link.alternatives.into()
            } else {
                0
            };
            let (ours, theirs) = (ours(position, link), theirs(link.column));
            let holds = match (link.shift, link.shifts_token) {
                (0, _) => link.relation.holds(ours, theirs),
                (shift, false) => link.relation.holds_shifted(ours, theirs, shift),
                (shift, true) => link.relation.reversed().holds_shifted(theirs, ours, shift),
            };
            match holds {
                Some(true) => position += 1 + alternatives,
                Some(false) if alternatives > 0 => position += 1,
                Some(false) => return None,
                None => return Some(0),
            }
        }
        Some(self.linked)
    }
}

pub(super) fn links_of(test: &Invocation) -> Option<Vec<Link>> {
    let Comparing(_, comparison) = test.procedure.code()?;
    let link = |part: &Comparison| {
        let (relation, operands, shift) = match part {
            Comparison::Of(relation, operands) => (relation, operands, 0),
            Comparison::Shifted(relation, operands, shift) => (relation, operands, *shift),
            _ => return None,
        };
        let [Operand::Argument(a), Operand::Argument(b)] = operands else {
            return None;
        };
        let (ours, theirs, relation) = match (*test.arguments.get(*a)?, *test.arguments.get(*b)?) {
            (a @ Place { back: 1.., .. }, b @ Place { back: 0, .. }) => (a, b, *relation),
            (a @ Place { back: 0, .. }, b @ Place { back: 1.., .. }) => (b, a, relation.reversed()),
            _ => return None,
        };
        Some(Link {
            place: Place {
                back: ours.back - 1,
                ..ours
            },
            relation,
            column: theirs.column,
            alternatives: 0,
            shift,
            shifts_token: test.arguments[*b].back > 0,
        })
    };
    let clause = |part: &Comparison| match part {
        Comparison::Any(ways) if (1..=usize::from(u8::MAX)).contains(&ways.len()) => {
            let with_rest = |(way, rest)| {
                Some(Link {
                    alternatives: rest as u8,
                    ..link(way)?
                })
            };
            ways.iter()
                .zip((0..ways.len()).rev())
                .map(with_rest)
                .collect()
        }
        only => Some(vec![link(only)?]),
    };
    match comparison {
        Comparison::All(parts) => Some(
            parts
                .iter()
                .map(clause)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        ),
        only => clause(only),
    }
}
