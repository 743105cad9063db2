//! `rule!`: from a rule as it is written to calls of `o3::typed::plumbing::Builder`.

mod comparison;
mod scope;
mod syntax;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprStruct, Ident, Lit, Member, Path, Result};

use self::scope::{Scope, Use, function, names, source};
use self::syntax::{
    Action, Aggregate, Condition, Field, Pattern, Reading, Rule, Term, Variable, name_of,
};
use crate::{bare, kebab};

pub(crate) fn expand(
    Rule {
        name,
        conditions,
        action,
        since,
    }: Rule,
) -> Result<TokenStream> {
    let mut writer = Writer {
        scope: Scope::default(),
        code: TokenStream::new(),

        is_quantified: false,
    };
    writer.conditions(&conditions)?;
    match &action {
        Action::Conclude(facts) => writer.conclusions(facts)?,
        Action::Run(env, body) => {
            let uses = writer.scope.uses(body);
            let (names, action) = (names(&uses), function(env, &uses, &uses, body));
            writer.call(quote!(act(#names, #action)));
        }
    }
    if let Some(text) = since {
        let uses = writer.scope.uses(&text);
        let (names, reason) = (
            names(&uses),
            function(&quote!(_), &uses, &uses, &quote!(::std::format!(#text))),
        );
        writer.call(quote!(since(#names, #reason)));
    }
    writer.scope.check_all_used()?;
    let (builder, name, code) = (builder_for(&name), kebab(&name), writer.code);
    Ok(quote! {
        ::o3::typed::TypedRule::new(#name, move |#builder| {
            #code
            ::core::result::Result::Ok(())
        })
    })
}

struct Writer {
    scope: Scope,
    code: TokenStream,

    /// Whether it is inside `not`, `exists`, `forall` or an aggregate.
    is_quantified: bool,
}

impl Writer {
    fn call(&mut self, method: TokenStream) {
        let builder = builder_for(&method);
        self.code.extend(quote!(#builder.#method;));
    }

    /// Calls a method that answers the witness of a new variable.
    fn define(&mut self, Use { witness, .. }: &Use, of: Option<&syn::Type>, method: TokenStream) {
        let (builder, of) = (
            builder_for(&method),
            of.map_or(quote!(_), ToTokens::to_token_stream),
        );
        self.code.extend(quote! {
            #[allow(unused_variables)]
            let #witness: ::o3::typed::plumbing::Witness<#of> = #builder.#method;
        });
    }

    fn conditions(&mut self, conditions: &[Condition]) -> Result<()> {
        conditions.iter().try_for_each(|condition| match condition {
            Condition::Pattern(pattern) => self.pattern(pattern),
            Condition::Test(test) => {
                self.test(test);
                Ok(())
            }
            Condition::Let(variable, value) => {
                self.binding(quote!(bind), Some(variable), value).map(drop)
            }
            Condition::For(variable, values) => {
                self.binding(quote!(each), Some(variable), values).map(drop)
            }
            Condition::Aggregate(variable, aggregate) => self.aggregate(variable, aggregate),
            Condition::Not(inner) => self.quantified(inner, quote!(not())),
            Condition::Exists(inner) => self.quantified(inner, quote!(exists())),
            Condition::ForAll(inner) => self.quantified(inner, quote!(for_all())),
        })
    }

    /// Opens a group of conditions, and answers where the scope around it ends.
    fn open(&mut self, inner: &[Condition]) -> Result<usize> {
        self.call(quote!(open()));
        let (outer, was_quantified) = (
            self.scope.enter(),
            std::mem::replace(&mut self.is_quantified, true),
        );
        for condition in inner {
            self.call(quote!(open()));
            self.conditions(std::slice::from_ref(condition))?;
            self.call(quote!(and()));
        }
        self.is_quantified = was_quantified;
        Ok(outer)
    }

    fn quantified(&mut self, inner: &[Condition], close: TokenStream) -> Result<()> {
        let outer = self.open(inner)?;
        self.scope.leave(outer, &[]);
        self.call(close);
        Ok(())
    }

    /// Each side of `&&` is a test of its own, which an index may serve and an explanation can name.
    fn test(&mut self, test: &Expr) {
        if let Expr::Binary(both) = test
            && matches!(both.op, syn::BinOp::And(_))
        {
            return [&both.left, &both.right]
                .into_iter()
                .for_each(|side| self.test(side));
        }
        let uses = self.scope.uses(test);
        let (text, names, comparison) = (
            source(test, &uses),
            names(&uses),
            comparison::of(test, &uses),
        );
        let test = function(
            &quote!(_),
            &uses,
            &uses,
            &quote_spanned!(test.span()=> ::core::convert::identity::<bool>(#test)),
        );
        self.call(quote!(test(#text, #names, #comparison, #test)));
    }

    /// Without a `variable`, it binds a temporary one.
    fn binding(
        &mut self,
        method: TokenStream,
        variable: Option<&Variable>,
        value: &Expr,
    ) -> Result<Use> {
        let uses = self.scope.uses(value);
        let (text, names, values) = (
            source(value, &uses),
            names(&uses),
            function(&quote!(_), &uses, &uses, &owned(value)),
        );
        let bound = match variable {
            Some(Variable(name, _)) => self.scope.bind(name, true)?,
            None => self.scope.temporary(value.span())?,
        };
        let (name, of) = (
            bound.text(),
            variable.and_then(|Variable(_, of)| of.as_deref()),
        );
        let method = Ident::new(&method.to_string(), value.span());
        self.define(&bound, of, quote!(#method(#name, #text, #names, #values)));
        Ok(bound)
    }

    fn aggregate(&mut self, Variable(name, of): &Variable, aggregate: &Aggregate) -> Result<()> {
        let Aggregate {
            function,
            operand,
            keys,
            over,
        } = aggregate;
        let outer = self.open(over)?;
        let operand = match operand {
            Some(operand)
                if let Some(known) = name_of(operand).and_then(|name| self.scope.find(name)) =>
            {
                Some(known)
            }
            Some(operand) => Some(self.binding(quote!(bind), None, operand)?),
            None => None,
        };
        let key = |key: &Ident| {
            let unbound = || {
                Error::new(
                    key.span(),
                    format!("no condition binds the variable `{key}`"),
                )
            };
            self.scope.find(key).ok_or_else(unbound)
        };
        let by = names(&keys.iter().map(key).collect::<Result<Vec<_>>>()?);
        self.scope.leave(outer, keys);
        let result = self.scope.bind(name, true)?;
        let operand = operand.map(|operand| {
            let (name, witness) = (operand.text(), operand.witness);
            quote!(#name, #witness)
        });
        let name = result.text();
        self.define(
            &result,
            of.as_deref(),
            quote!(#function(#name, #by, #operand)),
        );
        Ok(())
    }

    fn pattern(
        &mut self,
        Pattern {
            label,
            takes_subkinds,
            kind,
            fields,
        }: &Pattern,
    ) -> Result<()> {
        // A value that comes of earlier variables is worked out first, so that the pattern is joined by it.
        let mut keys = Vec::new();
        for Field { term, .. } in fields {
            keys.push(match term {
                Term::Value(value) if !self.scope.uses(value).is_empty() => {
                    Some(self.binding(quote!(bind), None, value)?)
                }
                _ => None,
            });
        }
        self.call(quote_spanned!(kind.span()=> pattern::<#kind>(#takes_subkinds)?));
        if let Some(label) = label {
            let place =
                quote_spanned!(kind.span()=> ::o3::typed::plumbing::Place::label::<#kind>());
            self.variable(&place, label, true)?;
        }
        for (
            Field {
                name,
                reading,
                term,
            },
            key,
        ) in fields.iter().zip(keys)
        {
            let place = place(kind, name);
            let place = match reading {
                Reading::Whole => place,
                Reading::Some => {
                    quote_spanned!(name.span()=> ::o3::typed::plumbing::Place::some(#place))
                }
                Reading::Each => {
                    quote_spanned!(name.span()=> ::o3::typed::plumbing::Place::each(#place))
                }
            };
            match (term, key) {
                (_, Some(key)) => self.variable(&place, &key.name, false)?,
                (Term::Any, _) => self.call(quote!(present(#place))),
                (Term::Variable(variable), _) => {
                    self.variable(&place, variable, variable != name || self.is_quantified)?
                }
                (Term::Value(value), _) => {
                    if let Some(own) = self.scope.uses(value).first() {
                        let message = format!(
                            "`{}` is bound by this pattern, so compare with it in an `if`",
                            own.name
                        );
                        return Err(Error::new(own.name.span(), message));
                    }
                    let value = owned(value);
                    self.call(quote!(equals(#place, #value)?));
                }
            }
        }
        self.call(quote!(end_pattern()));
        Ok(())
    }

    fn variable(&mut self, place: &TokenStream, name: &Ident, must_be_used: bool) -> Result<()> {
        let text = bare(name);
        match self.scope.find(name) {
            Some(Use { witness, .. }) => self.call(quote!(join(#place, #text, #witness))),
            None => {
                let bound = self.scope.bind(name, must_be_used)?;
                self.define(&bound, None, quote!(take(#place, #text)));
            }
        }
        Ok(())
    }

    fn conclusions(&mut self, facts: &[ExprStruct]) -> Result<()> {
        let values = facts
            .iter()
            .flat_map(|fact| &fact.fields)
            .map(|field| &field.expr);
        let all = self.scope.uses(&quote!(#(#values),*));
        for ExprStruct {
            path: kind,
            fields,
            dot2_token,
            rest,
            ..
        } in facts
        {
            if let Some(base) = rest {
                return Err(Error::new_spanned(
                    base,
                    "a bare `..` gives the other fields the defaults of the kind",
                ));
            }
            // The compiler checks the list of fields, in a closure that is never called.
            let members = fields.iter().map(|field| &field.member);
            let unknown = quote!(::o3::typed::plumbing::unknown());
            let rest = dot2_token.map(|_| quote!(..#unknown));
            self.call(
                quote_spanned!(kind.span()=> conclude(|| #kind { #(#members: #unknown,)* #rest })?),
            );
            for field in fields {
                let Member::Named(name) = &field.member else {
                    continue;
                };
                let (place, uses) = (place(kind, name), self.scope.uses(&field.expr));
                self.call(match (name_of(&field.expr), &uses[..]) {
                    (Some(_), [only @ Use { witness, .. }]) => {
                        let position = all.iter().position(|other| other == only);
                        quote!(copy(#place, #position, #witness))
                    }
                    _ => {
                        let value = function(&quote!(_), &all, &uses, &owned(&field.expr));
                        quote!(compute(#place, #value))
                    }
                });
            }
        }
        let names = names(&all);
        self.call(quote!(end_conclusions(#names)));
        Ok(())
    }
}

/// The builder's name, at the place of `code`, so that an error in a call is shown there and not at the whole rule.
fn builder_for(code: &impl ToTokens) -> Ident {
    let place = code
        .to_token_stream()
        .into_iter()
        .next()
        .map_or(Span::call_site(), |first| first.span());
    Ident::new("__o3_rule", Span::call_site().located_at(place))
}

/// A field of a struct, with its type.
fn place(kind: &Path, field: &Ident) -> TokenStream {
    let name = bare(field);
    quote_spanned!(field.span()=> ::o3::typed::plumbing::Place::of(#name, |fact: &#kind| &fact.#field))
}

/// An expression, in which a string literal stands for a `String` or a `Symbol`.
fn owned(value: &Expr) -> TokenStream {
    match value {
        Expr::Lit(syn::ExprLit {
            lit: Lit::Str(text),
            ..
        }) => quote_spanned!(text.span()=> ::core::convert::Into::into(#text)),
        Expr::Paren(inner) => owned(&inner.expr),
        other => other.to_token_stream(),
    }
}
