//! Finds which files of a crate use which, by following each path to the file that defines its item.

use std::collections::{BTreeMap, BTreeSet};

/// A module, or an item in one, as the names that lead to it from the crate's root.
type ItemPath = Vec<String>;

/// For each file, the files that it uses.
pub type ImportGraph = BTreeMap<String, BTreeSet<String>>;

#[derive(Default)]
struct Module {
    file: String,
    /// Each name that a `use` brings in, with its path as written.
    imports: BTreeMap<String, ItemPath>,
    /// The paths in the code, and those of private imports, which may be of traits.
    used: Vec<ItemPath>,
}

/// `sources` maps paths such as `a/mod.rs` to their text. A re-export alone is no use of its item.
pub fn import_graph(sources: &BTreeMap<String, String>) -> ImportGraph {
    let is_test = |name: &str| name == "tests" || name == "testing";
    let modules = sources.iter().map(|(file, source)| {
        let names = file.trim_end_matches(".rs").split('/').filter(|name| *name != "mod");
        let path: ItemPath = names.filter(|_| file != "lib.rs").map(String::from).collect();
        (path, parse(file, source))
    });
    let modules: BTreeMap<_, _> =
        modules.filter(|(path, _)| !path.iter().any(|name| is_test(name))).collect();
    let edges = modules.iter().map(|(here, module)| {
        let homes = module.used.iter().filter_map(|path| home(&modules, here, path));
        let files = homes.map(|home| modules[&home].file.clone());
        (module.file.clone(), files.filter(|file| *file != module.file).collect())
    });
    edges.collect()
}

/// The module that defines the item. A path that ends at a module names no item.
fn home(
    modules: &BTreeMap<ItemPath, Module>,
    here: &[String],
    path: &[String],
) -> Option<ItemPath> {
    let (first, rest) = path.split_first()?;
    let child = [here, std::slice::from_ref(first)].concat();
    match first.as_str() {
        "crate" => home(modules, &[], rest),
        "self" => home(modules, here, rest),
        "super" => home(modules, here.split_last()?.1, rest),
        _ if modules.contains_key(&child) && !rest.is_empty() => home(modules, &child, rest),
        name => match modules.get(here)?.imports.get(name) {
            Some(import) if import[0] != name => home(modules, here, &[import, rest].concat()),
            _ if modules.contains_key(&child) => None,
            _ => Some(here.to_vec()),
        },
    }
}

fn parse(file: &str, source: &str) -> Module {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let tokens = tokens(code);
    let mut module = Module { file: file.to_owned(), ..Module::default() };
    let mut rest = &tokens[..];
    let mut is_public = false;
    while let Some(&token) = rest.first() {
        if token == "use" && rest[1] != "<" {
            let mut imports = Vec::new();
            rest = use_tree(&rest[1..], Vec::new(), &mut imports);
            module.used.extend(imports.iter().filter(|_| !is_public).map(|(_, path)| path.clone()));
            module.imports.extend(imports);
        } else if is_name(token) {
            let mut path = vec![token.to_owned()];
            rest = &rest[1..];
            while let ["::", name, after @ ..] = rest
                && is_name(name)
            {
                path.push((*name).to_owned());
                rest = after;
            }
            // A lone name in lower case is far more often a variable than an imported function.
            if path.len() > 1 || token.starts_with(char::is_uppercase) || rest.first() == Some(&"(")
            {
                module.used.push(path);
            }
        } else {
            // What follows a dot is a field or a method.
            rest = &rest[if token == "." && rest.len() > 1 && is_name(rest[1]) { 2 } else { 1 }..];
        }
        is_public = token == "pub" || is_public && !matches!(token, ";" | "{" | "}" | ",");
    }
    module
}

/// Reads one tree of a `use`, and returns the tokens after it.
fn use_tree<'a>(
    mut tokens: &'a [&'a str],
    mut path: ItemPath,
    imports: &mut Vec<(String, ItemPath)>,
) -> &'a [&'a str] {
    loop {
        match tokens {
            ["{", ..] => {
                while tokens[0] != "}" {
                    tokens = &tokens[1..];
                    if tokens[0] != "}" {
                        tokens = use_tree(tokens, path.clone(), imports);
                    }
                }
                return &tokens[1..];
            }
            [name, "::", rest @ ..] => {
                path.push((*name).to_owned());
                tokens = rest;
            }
            [name, rest @ ..] => {
                path.extend((*name != "self").then(|| (*name).to_owned()));
                let (name, rest) = match rest {
                    ["as", alias, rest @ ..] => ((*alias).to_owned(), rest),
                    _ => (path.last().unwrap().clone(), rest),
                };
                imports.push((name, path));
                return rest;
            }
            [] => return tokens,
        }
    }
}

fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// Words, `::` and single marks, without comments and literals.
fn tokens(mut code: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let past = |code: &str, end: &str| code.find(end).map_or(code.len(), |at| at + end.len());
    while let Some(first) = code.chars().next() {
        let word = code.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(code.len());
        let (length, is_token) = match code.as_bytes() {
            [b'/', b'/', ..] => (past(code, "\n"), false),
            [b'r', b'#', b'"', ..] => (3 + past(&code[3..], "\"#"), false),
            [b'r', b'"', ..] => (2 + past(&code[2..], "\""), false),
            [b'\'', b'\\', ..] => (3 + past(&code[3..], "'"), false),
            [b'\'', _, b'\'', ..] => (3, false),
            [b'"', text @ ..] => {
                let mut end = 0;
                while text[end] != b'"' {
                    end += if text[end] == b'\\' { 2 } else { 1 };
                }
                (end + 2, false)
            }
            [b':', b':', ..] | [b'.', b'.', ..] => (2, true),
            _ => (word.max(first.len_utf8()), !first.is_whitespace()),
        };
        tokens.extend(is_token.then(|| &code[..length]));
        code = &code[length..];
    }
    tokens
}

/// The sets of files that each use all the others, directly or not.
pub fn circles(graph: &ImportGraph) -> BTreeSet<Vec<&str>> {
    let reachable = |start| {
        let (mut seen, mut stack) = (BTreeSet::new(), vec![start]);
        while let Some(file) = stack.pop() {
            stack.extend(graph[file].iter().filter(|next| seen.insert(next.as_str())));
        }
        (String::as_str(start), seen)
    };
    let reach: BTreeMap<_, _> = graph.keys().map(reachable).collect();
    let circle =
        |file| reach[file].iter().copied().filter(|other| reach[other].contains(file)).collect();
    reach.keys().map(circle).filter(|circle: &Vec<_>| !circle.is_empty()).collect()
}
