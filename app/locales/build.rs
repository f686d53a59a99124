//! Turns each English message into a method of `Language`, so the compiler checks ids and arguments.

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    error::Error,
    fs,
    path::Path,
};

use fluent_syntax::ast::{Entry, Expression, InlineExpression, Pattern, PatternElement};

type Variables = BTreeSet<String>;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=messages/en.ftl");
    let mut code = String::from("impl Language {\n");
    for (id, variables) in messages(&fs::read_to_string("messages/en.ftl")?)? {
        let each = |word: fn(&String) -> String| variables.iter().map(word).collect::<String>();
        let parameters = each(|name| format!(", {name}: impl Into<FluentValue<'a>>"));
        let arguments = each(|name| format!("({name:?}, {name}.into()),"));
        let lifetime = if variables.is_empty() { "" } else { "<'a>" };
        let method = id.replace('-', "_");
        code += &format!(
            "pub fn {method}{lifetime}(self{parameters}) -> String {{ self.text({id:?}, [{arguments}]) }}\n"
        );
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("methods.rs"), code + "}\n")?;
    Ok(())
}

fn messages(source: &str) -> Result<BTreeMap<String, Variables>, String> {
    let resource =
        fluent_syntax::parser::parse(source).map_err(|(_, errors)| format!("{errors:?}"))?;
    let messages = resource.body.iter().filter_map(|entry| match entry {
        Entry::Message(message) => {
            Some((message.id.name.to_owned(), variables(message.value.as_ref()?)))
        }
        _ => None,
    });
    Ok(messages.collect())
}

fn variables(pattern: &Pattern<&str>) -> Variables {
    let named = |inline: &InlineExpression<&str>| match inline {
        InlineExpression::VariableReference { id } => Some(id.name.to_owned()),
        _ => None,
    };
    let mut found = Variables::new();
    for element in &pattern.elements {
        match element {
            PatternElement::Placeable { expression: Expression::Inline(inline) } => {
                found.extend(named(inline))
            }
            PatternElement::Placeable { expression: Expression::Select { selector, variants } } => {
                found.extend(named(selector));
                found.extend(variants.iter().flat_map(|variant| variables(&variant.value)));
            }
            PatternElement::TextElement { .. } => {}
        }
    }
    found
}
