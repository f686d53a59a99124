//! Decrypts an assertion in place. The library looks for the key in one place only, and checks the
//! assertion's signature without the namespace prefixes that the response declares.

use saml_rs::{
    binding::xml_escape,
    crypto::{decrypt_assertion, enc::AssertionDecryptionOptions, keys::load_private_key},
    xml::dom::Node,
};

use super::assertion::children;
use crate::base::secrets::Secret;

/// Returns `xml` with `encrypted` replaced by the decrypted assertion. `signature` is the
/// response's, which the caller has verified. It is removed, since it does not match the changed
/// document.
pub(super) fn open(
    xml: &str,
    encrypted: &Node,
    signature: Option<&Node>,
    private_key: &Secret,
) -> Result<String, String> {
    let data = children(encrypted, "EncryptedData").next().ok_or("there is no EncryptedData")?;
    let key = children(data, "KeyInfo")
        .chain([encrypted])
        .find_map(|parent| children(parent, "EncryptedKey").next())
        .ok_or("there is no EncryptedKey")?;
    if !algorithm(key).contains("#rsa-oaep") {
        return Err("the assertion's key must be encrypted with RSA-OAEP".into());
    }
    // Unsigned CBC is a padding oracle: anyone could alter it, and learn the plaintext from which
    // changes are refused.
    if signature.is_none() && !algorithm(data).ends_with("-gcm") {
        return Err("CBC needs a signature on the response: sign that too, or use AES-GCM".into());
    }
    let (_, assertion) = load_private_key(private_key.expose(), None)
        .and_then(|ours| {
            decrypt_assertion(&essentials(data, key), &ours, AssertionDecryptionOptions::default())
        })
        .map_err(|error| error.to_string())?;
    let mut edits = vec![(encrypted.start..encrypted.end, assertion.as_str())];
    edits.extend(signature.map(|signature| (signature.start..signature.end, "")));
    edits.sort_by_key(|(range, _)| range.start);
    let mut clear = xml.to_owned();
    for (range, text) in edits.into_iter().rev() {
        clear.replace_range(range, text);
    }
    Ok(clear)
}

/// Rebuilds the encrypted data with the key inside it, where the library looks. Okta puts the key
/// beside it.
fn essentials(data: &Node, key: &Node) -> String {
    const SIGNATURES: &str = "http://www.w3.org/2000/09/xmldsig#";
    const ENCRYPTION: &str = "http://www.w3.org/2001/04/xmlenc#";
    let parameters: String =
        [("DigestMethod", SIGNATURES), ("MGF", "http://www.w3.org/2009/xmlenc11#")]
            .into_iter()
            .filter_map(|(name, namespace)| {
                let value = children(key, "EncryptionMethod")
                    .find_map(|method| children(method, name).next())?
                    .attr("Algorithm")?;
                Some(format!(r#"<{name} xmlns="{namespace}" Algorithm="{}"/>"#, xml_escape(value)))
            })
            .collect();
    let [data_cipher, key_cipher] = [data, key].map(|node| {
        let value =
            children(node, "CipherData").find_map(|data| children(data, "CipherValue").next());
        format!(
            "<CipherData><CipherValue>{}</CipherValue></CipherData>",
            xml_escape(value.map_or("", |value| &value.text))
        )
    });
    let [data_method, key_method] = [data, key].map(|node| xml_escape(algorithm(node)));
    format!(
        r#"<Response><EncryptedAssertion><EncryptedData xmlns="{ENCRYPTION}" Type="{ENCRYPTION}Element"><EncryptionMethod Algorithm="{data_method}"/><KeyInfo xmlns="{SIGNATURES}"><EncryptedKey xmlns="{ENCRYPTION}"><EncryptionMethod Algorithm="{key_method}">{parameters}</EncryptionMethod>{key_cipher}</EncryptedKey></KeyInfo>{data_cipher}</EncryptedData></EncryptedAssertion></Response>"#
    )
}

fn algorithm(node: &Node) -> &str {
    children(node, "EncryptionMethod")
        .find_map(|method| method.attr("Algorithm"))
        .unwrap_or_default()
}
