//! Queries on facts and instances, as nested loops.

use o3_kernel::{Result, Symbol, Value};
use o3_script::backend::{Local, Node, Primitive};

use super::Compiler;
use super::variable::Origin;
use crate::reading::form::Form;
use crate::runtime::callee::Callee;

#[derive(Clone, Copy)]
pub(super) struct Query {
    goal: Goal,
    is_of_facts: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Any,
    FindFirst,
    FindAll,
    DoFirst,
    DoAll,
    DoAllDelayed,
}

pub(super) fn named(name: &str) -> Option<Query> {
    let goal = match name {
        "any-factp" | "any-instancep" => Goal::Any,
        "find-fact" | "find-instance" => Goal::FindFirst,
        "find-all-facts" | "find-all-instances" => Goal::FindAll,
        "do-for-fact" | "do-for-instance" => Goal::DoFirst,
        "do-for-all-facts" | "do-for-all-instances" => Goal::DoAll,
        "delayed-do-for-all-facts" | "delayed-do-for-all-instances" => Goal::DoAllDelayed,
        _ => return None,
    };
    let is_of_facts = name.contains("fact");
    Some(Query { goal, is_of_facts })
}

/// A variable of a query, and the one that holds the cursor before the first thing that it ranges over.
struct Member<'a> {
    local: Local,
    start: Local,
    /// The arguments that tell `%advance` what one of its slots must be, if the test says so.
    wanted: Vec<Node<'a>>,
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn query(&mut self, form: &Form, query: Query, parts: &[Form]) -> Result<Node<'a>> {
        const SHAPE: &str = "((?member template-or-class ...) ...), and then a test";
        let [ranges, test, body @ ..] = parts else {
            return Err(form.expected(SHAPE));
        };
        let has_body = matches!(query.goal, Goal::DoFirst | Goal::DoAll | Goal::DoAllDelayed);
        let ranges = ranges
            .list()
            .filter(|ranges| !ranges.is_empty() && (has_body || body.is_empty()));
        let (mut names, mut bindings) = (Vec::new(), Vec::new());
        for range in ranges.ok_or_else(|| form.expected(SHAPE))? {
            let (name, kinds) = match range.list() {
                Some([name, kinds @ ..]) if !kinds.is_empty() => (name.variable(), kinds),
                _ => (None, &[][..]),
            };
            names.push(name.ok_or_else(|| range.expected("(?member template-or-class ...)"))?);
            let mut arguments = vec![self.code.constant(self.module.clone())];
            arguments.extend(self.expressions(kinds)?);
            let function = if query.is_of_facts {
                "%fact-cursor"
            } else {
                "%instance-cursor"
            };
            bindings.push((
                self.temporary(),
                self.native_at(range, function, &arguments),
            ));
        }
        let result = self.temporary();
        let is_listing = matches!(query.goal, Goal::FindFirst | Goal::FindAll);
        let nothing = self.code.constant(if is_listing {
            Value::Empty
        } else {
            false.into()
        });
        let origin = if query.is_of_facts {
            Origin::Stepped
        } else {
            Origin::Instance
        };
        let search = self.breakable(|this| {
            let member = |(name, (start, _)): (_, &(Local, _))| Member {
                local: this.declare(name, origin),
                start: *start,
                wanted: Vec::new(),
            };
            let mut members: Vec<_> = names.iter().copied().zip(&bindings).map(member).collect();
            for (position, member) in members.iter_mut().enumerate() {
                member.wanted = this.wanted(test, &names, position).unwrap_or_default();
            }
            let (test, body) = (this.expression(test)?, this.sequence(body)?);
            let search = this.search(query.goal, &members, [test, body], result);
            let blanks: Vec<_> = members
                .iter()
                .map(|member| (member.local, nothing))
                .collect();
            Ok(this.code.with(&blanks, search))
        })?;
        let found = self.code.get(result);
        let found = if is_listing {
            self.native("%found", &[found])
        } else {
            found
        };
        bindings.push((result, nothing));
        let steps = self.code.sequence(&[search, found]);
        Ok(self.code.with(&bindings, steps))
    }

    /// Looks for an equality that a test starts with, between a slot of a member and what is known before that one.
    fn wanted(
        &mut self,
        mut test: &Form,
        names: &[&Symbol],
        position: usize,
    ) -> Option<Vec<Node<'a>>> {
        while let Some(("and", [first, ..])) = test.headed() {
            test = first;
        }
        let (word @ ("eq" | "="), [a, b]) = test.headed()? else {
            return None;
        };
        Callee::is_builtin(self.env, &self.module, word).then_some(())?;
        let slot_of = |form: &Form| {
            let (member, slot) = form.variable()?.as_str().split_once(':')?;
            Some((
                names.iter().rposition(|name| **name == *member)?,
                Value::symbol(slot),
            ))
        };
        let own = |(form, other)| {
            Some((
                slot_of(form).filter(|(member, _)| *member == position)?.1,
                other,
            ))
        };
        let (slot, other): (_, &Form) = own((a, b)).or_else(|| own((b, a)))?;
        let mut wanted = vec![self.code.constant(slot), self.code.constant(word == "=")];
        match (other.literal(), slot_of(other)) {
            (Some(value), _) => wanted.push(self.code.constant(value)),
            (_, Some((earlier, slot))) if earlier < position => {
                wanted.extend([
                    self.code.get(self.find(names[earlier])?.local),
                    self.code.constant(slot),
                ]);
            }
            _ => {
                let name = other
                    .variable()
                    .filter(|name| !names[position..].contains(name))?;
                let variable = self
                    .find(name)
                    .filter(|variable| variable.origin != Origin::Instance)?;
                wanted.push(self.code.get(variable.local));
            }
        }
        Some(wanted)
    }

    fn search(
        &mut self,
        goal: Goal,
        members: &[Member<'a>],
        [test, body]: [Node<'a>; 2],
        result: Local,
    ) -> Node<'a> {
        let (label, nothing) = (self.temporary(), self.code.constant(()));
        let list = if goal == Goal::DoAllDelayed {
            self.temporary()
        } else {
            result
        };
        let value = match goal {
            Goal::Any => self.code.constant(true),
            Goal::DoFirst | Goal::DoAll => body,
            _ => members.iter().fold(self.code.get(list), |list, member| {
                let member = self.code.get(member.local);
                self.code.primitive(Primitive::Cons, &[member, list])
            }),
        };
        let mut steps = vec![self.code.set(list, value)];
        if matches!(goal, Goal::Any | Goal::FindFirst | Goal::DoFirst) {
            steps.push(self.code.leave(label, nothing));
        }
        let steps = self.code.sequence(&steps);
        let visit = self.code.choice(test, steps, nothing);
        let visit = self.while_all_exist(&members[..members.len() - 1], visit);
        let loops = members
            .iter()
            .rfold(visit, |inner, member| self.range_over(member, inner));
        let loops = self.code.block(label, loops);
        if goal != Goal::DoAllDelayed {
            return loops;
        }
        let action = self.code.set(result, body);
        let steps = [loops, self.replay(members, list, action)];
        let (steps, empty) = (self.code.sequence(&steps), self.code.constant(Value::Empty));
        self.code.with(&[(list, empty)], steps)
    }

    fn while_all_exist(&mut self, members: &[Member<'a>], node: Node<'a>) -> Node<'a> {
        if members.is_empty() {
            return node;
        }
        let members: Vec<_> = members
            .iter()
            .map(|member| self.code.get(member.local))
            .collect();
        let (test, nothing) = (self.native("%all-exist", &members), self.code.constant(()));
        self.code.choice(test, node, nothing)
    }

    fn range_over(&mut self, member: &Member<'a>, inner: Node<'a>) -> Node<'a> {
        let cursor = self.temporary();
        let here = self.code.get(cursor);
        let (next, current) = (
            self.native("%advance", &[&[here], &member.wanted[..]].concat()),
            self.code.primitive(Primitive::Car, &[here]),
        );
        let step = [self.code.set(cursor, next), here];
        let (test, steps) = (
            self.code.sequence(&step),
            [self.code.set(member.local, current), inner],
        );
        let (rounds, start) = (self.repeat_while(test, &steps), self.code.get(member.start));
        self.code.with(&[(cursor, start)], rounds)
    }

    /// Runs `action` for each set of members that has been put on `list`.
    fn replay(&mut self, members: &[Member<'a>], list: Local, action: Node<'a>) -> Node<'a> {
        let rest = self.code.get(list);
        let [test, head, tail] = [Primitive::IsPair, Primitive::Car, Primitive::Cdr]
            .map(|part| self.code.primitive(part, &[rest]));
        let mut steps = Vec::new();
        for member in members {
            steps.extend([self.code.set(member.local, head), self.code.set(list, tail)]);
        }
        steps.push(self.while_all_exist(members, action));
        let in_order = self.native("%reverse", &[rest]);
        let steps = [
            self.code.set(list, in_order),
            self.repeat_while(test, &steps),
        ];
        self.code.sequence(&steps)
    }
}
