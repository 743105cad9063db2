//! Branches and loops.

use o3_kernel::{Result, Symbol, Value};
use o3_script::backend::{Comparison, Local, Node, Primitive};

use super::variable::Origin;
use super::{Compiler, Exit, Role};
use crate::error::misuse;
use crate::reading::form::{Form, syntax};

fn without_do(body: &[Form]) -> &[Form] {
    match body {
        [first, rest @ ..] if first.is("do") => rest,
        _ => body,
    }
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn connective(&mut self, is_and: bool, parts: &[Form]) -> Result<Node<'a>> {
        let tests = self.perhaps(|this| this.expressions(parts))?;
        let (decided, undecided) = (self.code.constant(!is_and), self.code.constant(is_and));
        let before = |rest, test| match is_and {
            true => self.code.choice(test, rest, decided),
            false => self.code.choice(test, decided, rest),
        };
        Ok(tests.into_iter().rfold(undecided, before))
    }

    pub(super) fn conditional(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        let (test, branches) = match parts {
            [test, then, branches @ ..] if then.is("then") => (self.expression(test)?, branches),
            _ => return Err(form.expected("(if test then action ... [else action ...])")),
        };
        let (then, otherwise) = match branches.iter().position(|part| part.is("else")) {
            Some(middle) => (&branches[..middle], &branches[middle + 1..]),
            None => (branches, &[][..]),
        };
        let then = self.perhaps(|this| this.sequence(then))?;
        let otherwise = self.perhaps(|this| this.sequence(otherwise))?;
        Ok(self.code.choice(test, then, otherwise))
    }

    pub(super) fn switch(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        const CASE: &str = "(case value then action ...) or (default action ...)";
        let (subject, cases) = parts
            .split_first()
            .ok_or_else(|| form.expected("(switch value case ...)"))?;
        let (subject, held, label) = (
            self.expression(subject)?,
            self.temporary(),
            self.temporary(),
        );
        let (mut steps, mut otherwise) = (Vec::new(), self.code.constant(false));
        for case in cases {
            match case.need_headed(CASE)? {
                ("case", [value, then, body @ ..]) if then.is("then") => {
                    let (value, body) =
                        self.perhaps(|this| Ok((this.expression(value)?, this.sequence(body)?)))?;
                    let (subject, go_on) = (self.code.get(held), self.code.constant(()));
                    let test = self.code.primitive(Primitive::IsEqual, &[subject, value]);
                    let leave = self.code.leave(label, body);
                    steps.push(self.code.choice(test, leave, go_on));
                }
                ("default", body) => otherwise = self.perhaps(|this| this.sequence(body))?,
                _ => return Err(case.expected(CASE)),
            }
        }
        steps.push(otherwise);
        let steps = self.code.sequence(&steps);
        let block = self.code.block(label, steps);
        Ok(self.code.with(&[(held, subject)], block))
    }

    /// Compiles the inside of a loop that `break` leaves, and whose variables go out of scope after it.
    pub(super) fn breakable(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<Node<'a>>,
    ) -> Result<Node<'a>> {
        let (label, variables) = (self.temporary(), self.variables.len());
        let outer = self.breaks.replace(Exit {
            label,
            endings: self.endings.len(),
        });
        let body = self.perhaps(compile);
        self.breaks = outer;
        self.variables.truncate(variables);
        Ok(self.code.block(label, body?))
    }

    /// Runs `steps` as long as `test` holds, and is then false.
    pub(super) fn repeat_while(&mut self, test: Node<'a>, steps: &[Node<'a>]) -> Node<'a> {
        let (label, done, steps) = (
            self.temporary(),
            self.code.constant(false),
            self.code.sequence(steps),
        );
        let leave = self.code.leave(label, done);
        let round = self.code.choice(test, steps, leave);
        let rounds = self.code.repeat(round);
        self.code.block(label, rounds)
    }

    pub(super) fn while_loop(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        let (test, body) = parts
            .split_first()
            .ok_or_else(|| form.expected("(while test action ...)"))?;
        let test = self.expression(test)?;
        let rounds = self.breakable(|this| {
            let body = this.expressions(without_do(body))?;
            Ok(this.repeat_while(test, &body))
        })?;
        Ok(self.then_false(rounds))
    }

    fn then_false(&mut self, node: Node<'a>) -> Node<'a> {
        let done = self.code.constant(false);
        self.code.sequence(&[node, done])
    }

    fn increment(&mut self, counter: Local) -> Node<'a> {
        let parts = [self.code.get(counter), self.code.constant(1)];
        let next = self.code.primitive(Primitive::Add, &parts);
        self.code.set(counter, next)
    }

    pub(super) fn counted_loop(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        const SHAPE: &str = "(loop-for-count (?index [first] last) action ...)";
        let (range, body) = parts.split_first().ok_or_else(|| form.expected(SHAPE))?;
        let (name, first, last) = match range.list().filter(|_| range.headed().is_none()) {
            None => (None, None, range),
            Some([index, last]) => (index.variable(), None, last),
            Some([index, first, last]) => (index.variable(), Some(first), last),
            Some(_) => return Err(form.expected(SHAPE)),
        };
        let mut bound = |form: &Form| {
            let value = self.expression(form)?;
            Ok::<_, o3_kernel::Error>(self.native_at(form, "%count", &[value]))
        };
        let (first, last) = (first.map(&mut bound).transpose()?, bound(last)?);
        let rounds = self.breakable(|this| {
            let (index, end) = (
                this.declare(name.unwrap_or(&"".into()), Origin::Stepped),
                this.temporary(),
            );
            let mut steps = this.expressions(without_do(body))?;
            steps.push(this.increment(index));
            let ends = [this.code.get(index), this.code.get(end)];
            let test = this
                .code
                .primitive(Primitive::Compare(Comparison::AtMost), &ends);
            let (rounds, first) = (
                this.repeat_while(test, &steps),
                first.unwrap_or_else(|| this.code.constant(1)),
            );
            Ok(this.code.with(&[(index, first), (end, last)], rounds))
        })?;
        Ok(self.then_false(rounds))
    }

    /// Runs `body` with `item` set to each element of the list in `rest`.
    pub(super) fn each(&mut self, rest: Local, item: Local, body: &[Node<'a>]) -> Node<'a> {
        let list = self.code.get(rest);
        let [test, head, tail] = [Primitive::IsPair, Primitive::Car, Primitive::Cdr]
            .map(|part| self.code.primitive(part, &[list]));
        let steps = [&[self.code.set(rest, tail)], body].concat();
        let steps = self.code.sequence(&steps);
        let round = self.code.with(&[(item, head)], steps);
        self.repeat_while(test, &[round])
    }

    pub(super) fn field_loop(
        &mut self,
        form: &Form,
        function: &str,
        parts: &[Form],
    ) -> Result<Node<'a>> {
        let (name, list, body) = match (function, parts) {
            ("foreach", [name, list, body @ ..]) if name.variable().is_some() => {
                (name.variable(), list, body)
            }
            ("progn$", [head, body @ ..]) => match head.list() {
                Some([name, list]) if name.variable().is_some() => (name.variable(), list, body),
                _ => (None, head, body),
            },
            _ => return Err(form.expected("(foreach ?field multifield action ...)")),
        };
        let fields = self.expression(list)?;
        let fields = self.native_at(list, "%multifield", &[fields]);
        let name = name.cloned().unwrap_or_else(|| "".into());
        self.breakable(|this| {
            let item = this.declare(&name, Origin::Stepped);
            let index = this.declare(&Symbol::from(format!("{name}-index")), Origin::Stepped);
            let (rest, result, body) = (
                this.temporary(),
                this.temporary(),
                this.sequence(without_do(body))?,
            );
            let counting = this.code.is_mentioned(index).then(|| this.increment(index));
            let steps = Vec::from_iter(counting.into_iter().chain([this.code.set(result, body)]));
            let steps = [this.each(rest, item, &steps), this.code.get(result)];
            let bindings = [
                (rest, fields),
                (index, this.code.constant(0)),
                (result, this.code.constant(false)),
            ];
            let steps = this.code.sequence(&steps);
            Ok(this.code.with(&bindings, steps))
        })
    }

    /// Leaves a block with `value`, after `last` and after ending what was begun inside it.
    fn leave(&mut self, exit: Exit, value: Node<'a>, last: Option<Node<'a>>) -> Node<'a> {
        let mut steps: Vec<_> = (exit.endings..self.endings.len())
            .rev()
            .map(|due| self.native(self.endings[due], &[]))
            .chain(last)
            .collect();
        if steps.is_empty() {
            return self.code.leave(exit.label, value);
        }
        let held = self.temporary();
        let result = self.code.get(held);
        steps.push(self.code.leave(exit.label, result));
        let steps = self.code.sequence(&steps);
        self.code.with(&[(held, value)], steps)
    }

    pub(super) fn leave_procedure(&mut self, parts: &[Form]) -> Result<Node<'a>> {
        let exit = self
            .returns
            .ok_or_else(|| misuse("`return` cannot leave a `try` or a `what-if`"))?;
        let value = if parts.is_empty() {
            self.code.constant(())
        } else {
            self.gathered(parts)?
        };
        let unfocus = matches!(self.role, Role::Action).then(|| {
            let module = self.code.constant(self.module.clone());
            self.native("%unfocus", &[module])
        });
        Ok(self.leave(exit, value, unfocus))
    }

    pub(super) fn leave_loop(&mut self, form: &Form) -> Result<Node<'a>> {
        let exit = self
            .breaks
            .ok_or_else(|| syntax("`break` is in no loop", &form.at))?;
        let nothing = self.code.constant(Value::Void);
        Ok(self.leave(exit, nothing, None))
    }

    /// Code during which changes to instances are not matched.
    pub(super) fn delayed(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<Node<'a>>,
    ) -> Result<Node<'a>> {
        let (begin, rest) = (
            self.native("%delay", &[]),
            self.ended_by("%resume", compile)?,
        );
        Ok(self.code.sequence(&[begin, rest]))
    }

    /// Code after which `ending` is called, whichever way it is left. After an error, `recover` does its work.
    fn ended_by(
        &mut self,
        ending: &'static str,
        compile: impl FnOnce(&mut Self) -> Result<Node<'a>>,
    ) -> Result<Node<'a>> {
        self.endings.push(ending);
        let (body, held) = (compile(self), self.temporary());
        self.endings.pop();
        let ending = [self.native(ending, &[]), self.code.get(held)];
        let ending = self.code.sequence(&ending);
        Ok(self.code.with(&[(held, body?)], ending))
    }

    /// `(with-open-file (path name [mode]) action ...)`, which is true if the file could be opened.
    pub(super) fn with_open_file(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        let Some((Some(arguments @ ([_, _] | [_, _, _])), body)) = parts
            .split_first()
            .map(|(first, body)| (first.list(), body))
        else {
            return Err(form.expected("(with-open-file (path logical-name [mode]) action ...)"));
        };
        let arguments = self.expressions(arguments)?;
        let is_open = self.native_at(form, "%open", &arguments);
        let body = self.perhaps(|this| this.ended_by("%close", |this| this.sequence(body)))?;
        let (steps, failed) = ([body, self.code.constant(true)], self.code.constant(false));
        let steps = self.code.sequence(&steps);
        Ok(self.code.choice(is_open, steps, failed))
    }

    /// Actions as a procedure, which the function `runner` is handed.
    pub(super) fn handed_to(
        &mut self,
        form: &Form,
        runner: &str,
        actions: &[Form],
    ) -> Result<Node<'a>> {
        let (outer, exits) = (
            self.code.open_thunk(),
            (self.returns.take(), self.breaks.take()),
        );
        let body = self.perhaps(|this| this.sequence(actions))?;
        (self.returns, self.breaks) = exits;
        let thunk = self.code.close_thunk(outer, body);
        Ok(self.native_at(form, runner, &[thunk]))
    }

    /// `(try action ... catch action ...)`, which is true if the first actions fail.
    pub(super) fn attempt(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        let middle = parts
            .iter()
            .position(|part| part.is("catch"))
            .unwrap_or(parts.len());
        let has_failed = self.handed_to(form, "%try", &parts[..middle])?;
        let mut handling =
            self.perhaps(|this| this.expressions(parts.get(middle + 1..).unwrap_or_default()))?;
        handling.push(self.code.constant(true));
        let (handling, is_fine) = (self.code.sequence(&handling), self.code.constant(false));
        Ok(self.code.choice(has_failed, handling, is_fine))
    }

    pub(super) fn timer(&mut self, parts: &[Form]) -> Result<Node<'a>> {
        let (start, now) = (self.temporary(), self.native("time", &[]));
        let mut steps = self.expressions(parts)?;
        let times = [now, self.code.get(start)];
        steps.push(self.code.primitive(Primitive::Subtract, &times));
        let steps = self.code.sequence(&steps);
        Ok(self.code.with(&[(start, now)], steps))
    }
}
