//! `#[derive(Fact)]` and `#[derive(Atom)]`.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Fields, Ident, LitStr, Path, Result};

use crate::{bare, kebab};

/// What `#[o3(...)]` says of one item.
#[derive(Default)]
struct Attributes {
    name: String,
    is_key: bool,
    is_computed: bool,
    extends: Option<Path>,
}

impl Attributes {
    /// `allowed` has the words that may stand on this item.
    fn read(item: &Ident, all: &[Attribute], allowed: &[&str]) -> Result<Self> {
        let mut read = Self {
            name: kebab(item),
            ..Self::default()
        };
        for attribute in all.iter().filter(|one| one.path().is_ident("o3")) {
            attribute.parse_nested_meta(|meta| {
                match allowed.iter().find(|word| meta.path.is_ident(word)) {
                    Some(&"name") => read.name = meta.value()?.parse::<LitStr>()?.value(),
                    Some(&"key") => read.is_key = true,
                    Some(&"computed") => read.is_computed = true,
                    Some(_) => read.extends = Some(meta.value()?.parse()?),
                    None => {
                        return Err(meta.error(format!("expected `{}`", allowed.join("` or `"))));
                    }
                }
                Ok(())
            })?;
        }
        Ok(read)
    }

    /// Fails if an earlier field or variant has the same name.
    fn claim(&self, item: &Ident, taken: &mut HashSet<String>) -> Result<()> {
        match taken.insert(self.name.clone()) {
            true => Ok(()),
            false => Err(Error::new(
                item.span(),
                format!("the name `{}` is taken", self.name),
            )),
        }
    }
}

fn refuse_generics(input: &DeriveInput) -> Result<()> {
    match input.generics.params.first() {
        Some(first) => Err(Error::new_spanned(
            first,
            "a fact and its values cannot be generic",
        )),
        None => Ok(()),
    }
}

pub(crate) fn fact(input: DeriveInput) -> Result<TokenStream> {
    refuse_generics(&input)?;
    let name = &input.ident;
    let fields = match &input.data {
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) => &data.fields,
        _ => {
            let message = "a fact is a struct with named fields; for an enum or a newtype in one, derive `Atom`";
            return Err(Error::new(name.span(), message));
        }
    };
    let Attributes {
        name: kind,
        extends,
        ..
    } = Attributes::read(name, &input.attrs, &["name", "extends"])?;
    let (mut declarations, mut encoded, mut decoded) = (Vec::new(), Vec::new(), Vec::new());
    let (mut keys, mut taken) = (Vec::new(), HashSet::new());
    for (field, ident) in fields
        .iter()
        .filter_map(|field| Some((field, field.ident.as_ref()?)))
    {
        let attributes = Attributes::read(ident, &field.attrs, &["name", "key", "computed"])?;
        attributes.claim(ident, &mut taken)?;
        let Attributes {
            name: slot,
            is_key,
            is_computed,
            ..
        } = attributes;
        let (of, written) = (&field.ty, bare(ident));
        let declaration = quote_spanned!(of.span()=> ::o3::typed::plumbing::Declaration::of::<#of>(#written, #slot));
        if is_key && is_computed {
            return Err(Error::new(ident.span(), "a key cannot be computed"));
        } else if is_computed {
            declarations.push(quote!(#declaration.computed()));
            // Rules may be all that reads the field, which must not count as dead.
            encoded.push(quote!((&self.#ident, ::o3::Values::new()).1));
            decoded.push(quote_spanned!(of.span()=> #ident: fields.next_or_default::<#of>()?));
        } else {
            declarations.push(match is_key {
                true => quote_spanned!(of.span()=> #declaration.key::<#of>()),
                false => declaration,
            });
            encoded.push(
                quote_spanned!(of.span()=> <#of as ::o3::typed::Field>::to_values(&self.#ident)?),
            );
            decoded.push(quote_spanned!(of.span()=> #ident: fields.next::<#of>()?));
        }
        keys.extend(is_key.then_some(of));
    }
    let key = match keys[..] {
        [only] => quote!(#only),
        _ => quote!((#(#keys),*)),
    };
    let parent = extends.map(|parent| {
        quote_spanned! {parent.span()=>
            fn parent(env: &mut ::o3::Env) -> ::o3::Result<::core::option::Option<::o3::LanguageId>> {
                ::o3::typed::Handles::kind_of::<#parent>(env).map(::core::option::Option::Some)
            }
        }
    });
    Ok(quote! {
        #[automatically_derived]
        impl ::o3::Fact for #name {
            const KIND: &'static str = #kind;
            const FIELDS: &'static [::o3::typed::plumbing::Declaration] = &[#(#declarations),*];
            type Key = #key;

            fn encode(&self) -> ::o3::Result<::o3::typed::plumbing::Cells> {
                ::core::result::Result::Ok(::core::iter::FromIterator::<::o3::Values>::from_iter([#(#encoded),*]))
            }

            #[allow(unused_variables)]
            fn decode(fields: &mut ::o3::typed::plumbing::Decoder<'_>) -> ::o3::Result<Self> {
                ::core::result::Result::Ok(Self { #(#decoded),* })
            }

            #parent
        }
    })
}

pub(crate) fn atom(input: DeriveInput) -> Result<TokenStream> {
    refuse_generics(&input)?;
    let name = &input.ident;
    let body = match &input.data {
        Data::Enum(data) if !data.variants.is_empty() => symbols(data)?,
        Data::Struct(syn::DataStruct {
            fields: Fields::Unnamed(fields),
            ..
        }) if fields.unnamed.len() == 1 => {
            let inner = &fields.unnamed[0].ty;
            quote_spanned! {inner.span()=>
                const SORT: ::o3::typed::plumbing::Sort = <#inner as ::o3::Atom>::SORT;

                fn encode(&self) -> ::o3::Result<::o3::Value> {
                    <#inner as ::o3::Atom>::encode(&self.0)
                }

                fn decode(value: &::o3::Value) -> ::o3::Result<Self> {
                    <#inner as ::o3::Atom>::decode(value).map(Self)
                }
            }
        }
        _ => {
            return Err(Error::new(
                name.span(),
                "an atom is an enum with variants, or a struct with one unnamed field",
            ));
        }
    };
    Ok(quote! {
        #[automatically_derived]
        impl ::o3::Atom for #name { #body }
    })
}

/// Each variant is a symbol.
fn symbols(data: &syn::DataEnum) -> Result<TokenStream> {
    let (mut variants, mut names, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
    for variant in &data.variants {
        if !variant.fields.is_empty() {
            return Err(Error::new_spanned(
                &variant.fields,
                "a variant is one symbol, and can have no fields",
            ));
        }
        let attributes = Attributes::read(&variant.ident, &variant.attrs, &["name"])?;
        attributes.claim(&variant.ident, &mut taken)?;
        variants.push(&variant.ident);
        names.push(attributes.name);
    }
    let expected = format!("one of {}", names.join(", "));
    Ok(quote! {
        const SORT: ::o3::typed::plumbing::Sort = ::o3::typed::plumbing::Sort::Symbol;

        fn encode(&self) -> ::o3::Result<::o3::Value> {
            ::core::result::Result::Ok(::o3::Value::symbol(match self { #(Self::#variants {} => #names),* }))
        }

        fn decode(value: &::o3::Value) -> ::o3::Result<Self> {
            match ::o3::typed::plumbing::text_of(value) {
                #(::core::option::Option::Some(#names) => ::core::result::Result::Ok(Self::#variants {}),)*
                _ => ::core::result::Result::Err(::o3::Error::wrong_type(#expected, value)),
            }
        }
    })
}
