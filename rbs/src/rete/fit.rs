//! Trying the checks of a shape on one object.

use super::memory::Fact;
use crate::rule::comparison::Comparing;
use o3_interface::Object;
use o3_interface::Objects;
use o3_kernel::{
    Contents, Env, ObjectId, Procedure, Reads, Result, Symbol, Value, Values, with_stack,
};
use smallvec::SmallVec;

use super::shape::{Check, Edge, Length, SlotRef, Source, Tuple};

/// An object being fitted. Each of its slots is queried once, however many patterns ask.
pub(super) struct Fitting<'a> {
    env: &'a mut Env,
    object: ObjectId,
    /// Its contents, if a query answers the values that are there.
    contents: Option<&'a Contents>,
    /// The slots that have been queried, and what that has read.
    slots: Vec<(Symbol, Option<Values>)>,
    pub(super) reads: Reads,
    chosen: Vec<Symbol>,
    marks: SmallVec<[usize; 4]>,
}

impl<'a> Fitting<'a> {
    #[inline(always)]
    pub(super) fn new(env: &'a mut Env, fact: &'a Fact) -> Self {
        let (object, contents) = (
            fact.object,
            env.is_transparent(fact.object).then_some(&fact.contents),
        );
        Self {
            env,
            object,
            contents,
            slots: Vec::new(),
            reads: Reads::default(),
            chosen: Vec::new(),
            marks: SmallVec::new(),
        }
    }

    /// The value of a source, if it lies at a fixed place in the contents.
    #[inline(always)]
    fn at_hand(&self, source: &Source) -> Option<&'a Value> {
        match source {
            Source::Only(SlotRef::Named(slot)) => self.contents?.slot(slot)?.single(),
            Source::At(SlotRef::Named(slot), Edge::AfterStart(position)) => {
                self.contents?.slot(slot)?.get(*position)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn fingerprint(&mut self, source: &Source) -> Result<Option<u64>> {
        Ok(match self.at_hand(source) {
            Some(value) => Some(value.fingerprint()),
            None => self.value(source)?.map(|value| value.fingerprint()),
        })
    }

    fn passes(&mut self, test: &Procedure, sources: &[Source]) -> Result<bool> {
        let argument = |position| self.at_hand(sources.get(position)?);
        if let Some(holds) = test
            .code()
            .and_then(|Comparing(_, comparison)| comparison.holds(&argument))
        {
            return Ok(holds);
        }
        match self.values(sources)? {
            Some(values) => Ok(self.env.untracked(|env| test.call(env, &values))?.is_true()),
            None => Ok(false),
        }
    }

    fn query<T>(&mut self, query: impl FnOnce(Object<'_>) -> Result<T>) -> Result<T> {
        let (answer, reads) = self.env.tracking(|env| query(env.object(self.object)));
        self.reads.extend(reads);
        answer
    }

    /// Shows `found` the values of `takes` for each way in which the checks hold. Choices are tried last
    /// to first, so that the first gives the newest match.
    pub(super) fn fit(
        &mut self,
        checks: &[Check],
        takes: &[Source],
        found: &mut impl FnMut(Tuple),
    ) -> Result<()> {
        for (index, check) in checks.iter().enumerate() {
            let holds = match check {
                Check::Equals(source, value) => match self.at_hand(source) {
                    Some(held) => held == value,
                    None => self.value(source)?.as_ref() == Some(value),
                },
                Check::Present(source) => self.value(source)?.is_some(),
                Check::Same(a, b) => {
                    let first = self.value(a)?;
                    first.is_some() && first == self.value(b)?
                }
                Check::Length(slot, length) => {
                    match (self.slot(slot)?.map(|all| all.len()), *length) {
                        (Some(count), Length::Exactly(wanted)) => count == wanted,
                        (Some(count), Length::AtLeast(wanted)) => count >= wanted,
                        (None, _) => false,
                    }
                }
                Check::Test(test, sources) => self.passes(test, sources)?,
                choice => {
                    return with_stack(|| self.choose(choice, &checks[index + 1..], takes, found));
                }
            };
            if !holds {
                return Ok(());
            }
        }
        self.values(takes)?.into_iter().for_each(found);
        Ok(())
    }

    fn choose(
        &mut self,
        choice: &Check,
        rest: &[Check],
        takes: &[Source],
        found: &mut impl FnMut(Tuple),
    ) -> Result<()> {
        let Check::ChooseMark(slot, first, last) = choice else {
            for slot in self.query(|mut object| object.slots())?.into_iter().rev() {
                self.chosen.push(slot);
                let done = self.fit(rest, takes, found);
                self.chosen.pop();
                done?;
            }
            return Ok(());
        };
        let Some((_, first, last)) = self.span(slot, *first, *last)? else {
            return Ok(());
        };
        for position in (first..=last).rev() {
            self.marks.push(position);
            let done = self.fit(rest, takes, found);
            self.marks.pop();
            done?;
        }
        Ok(())
    }

    /// More values of a way that was found before, which `marks` tells from the others.
    pub(super) fn again(&mut self, marks: &[Value], takes: &[Source]) -> Result<Option<Tuple>> {
        self.marks = marks.iter().map(Value::to).collect::<Result<_>>()?;
        self.values(takes)
    }

    #[inline(always)]
    fn values(&mut self, sources: &[Source]) -> Result<Option<Tuple>> {
        let mut values = Tuple::with_capacity(sources.len());
        for source in sources {
            values.push(match self.at_hand(source) {
                Some(value) => value.clone(),
                None => match self.value(source)? {
                    Some(value) => value,
                    None => return Ok(None),
                },
            });
        }
        Ok(Some(values))
    }

    fn value(&mut self, source: &Source) -> Result<Option<Value>> {
        Ok(match source {
            Source::Label => Some(self.object.into()),
            Source::SlotName(choice) => Some(Value::symbol(&self.chosen[*choice])),
            Source::Mark(mark) => Some(self.marks[*mark].into()),
            Source::Only(slot) => self.slot(slot)?.and_then(Values::single).cloned(),
            Source::At(slot, edge) => {
                let span = self.span(slot, *edge, *edge)?;
                span.and_then(|(values, position, _)| values.get(position).cloned())
            }
            Source::Between(slot, start, end) => {
                let span = self.span(slot, *start, *end)?;
                let run = span.and_then(|(values, start, end)| values.get(start..end));
                run.map(|run| {
                    run.iter()
                        .rfold(Value::Empty, |rest, one| Value::cons(one.clone(), rest))
                })
            }
            Source::Element(list, skipped) => {
                (self.value(list)?).and_then(|list| list.items().nth(*skipped).cloned())
            }
            Source::Tail(list, skipped) => self.value(list)?.and_then(|list| {
                let tail = (0..*skipped).try_fold(&list, |rest, _| match rest {
                    Value::Pair(pair) => Some(pair.tail()),
                    _ => None,
                });
                tail.cloned()
            }),
        })
    }

    /// A slot's values, and two positions among them.
    #[inline]
    fn span(
        &mut self,
        slot: &SlotRef,
        a: Edge,
        b: Edge,
    ) -> Result<Option<(&[Value], usize, usize)>> {
        let values = match self.stored(slot) {
            Some(values) => values,
            None => match self.load(slot).map(|place| &self.slots[place].1)? {
                Some(values) => values,
                None => return Ok(None),
            },
        };
        let values: &[Value] = values;
        let position = |edge| match edge {
            Edge::AfterStart(count) => Some(count),
            Edge::BeforeEnd(count) => values.len().checked_sub(count),
            Edge::AfterMark(mark, count) => Some(self.marks[mark] + count),
        };
        Ok(position(a).zip(position(b)).map(|(a, b)| (values, a, b)))
    }

    #[inline]
    fn slot(&mut self, slot: &SlotRef) -> Result<Option<&Values>> {
        match self.stored(slot) {
            Some(values) => Ok(Some(values)),
            None => self.load(slot).map(|place| self.slots[place].1.as_ref()),
        }
    }

    /// A slot without values may inherit some.
    #[inline(always)]
    fn stored(&self, slot: &SlotRef) -> Option<&'a Values> {
        self.contents?
            .slot(self.name(slot))
            .filter(|values| !values.is_empty())
    }

    #[inline(always)]
    fn name<'s>(&'s self, slot: &'s SlotRef) -> &'s Symbol {
        match slot {
            SlotRef::Named(name) => name,
            SlotRef::Chosen(choice) => &self.chosen[*choice],
        }
    }

    #[inline(never)]
    fn load(&mut self, slot: &SlotRef) -> Result<usize> {
        let name = &self.name(slot).clone();
        // The search is bounded, so that an object of very many slots takes linear time.
        let mut recent = self.slots.iter().enumerate().rev().take(32);
        if let Some((place, _)) = recent.find(|(_, (held, _))| held == name) {
            return Ok(place);
        }
        let values = self.query(|mut object| object.values(name))?;
        self.slots.push((name.clone(), values));
        Ok(self.slots.len() - 1)
    }
}
