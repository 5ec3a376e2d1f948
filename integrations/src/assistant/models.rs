//! An OpenAI-compatible endpoint, for embeddings and for wording an answer.

use std::time::Duration;

use domain::restaurant::Language;
use serde::Deserialize;
use serde_json::{Value, json};

use super::ChatAnswer;
use crate::Result;
use crate::provider::Provider;

pub struct ModelSettings {
    /// Up to and including `/v1`.
    pub url: String,
    pub api_key: Option<String>,
    pub embedding_model: Option<String>,
    pub chat_model: Option<String>,
    pub timeout: Duration,
}

pub struct Models {
    settings: ModelSettings,
    /// Separate, so that a slow chat model does not open the embeddings' circuit breaker.
    embeddings: Provider,
    chat: Provider,
}

impl Models {
    pub fn new(settings: ModelSettings) -> Self {
        Self {
            embeddings: Provider::new("The embedding model", settings.timeout),
            chat: Provider::new("The chat model", settings.timeout),
            settings,
        }
    }

    /// The longest that one question can wait for them.
    pub fn patience(&self) -> Duration {
        self.settings.timeout * 3
    }

    pub(super) fn embedder(&self) -> Option<&str> {
        self.settings.embedding_model.as_deref()
    }

    fn post(&self, http: &reqwest::Client, path: &str, body: &Value) -> reqwest::RequestBuilder {
        let url = format!("{}/{path}", self.settings.url);
        let request = http.post(url).json(body);
        match &self.settings.api_key {
            Some(key) => request.bearer_auth(key),
            None => request,
        }
    }

    /// One vector of length 1 for each text.
    pub(super) async fn embed(&self, texts: &[&str]) -> Result<Vec<Vec<f32>>> {
        #[derive(Deserialize)]
        struct Embedded {
            data: Vec<Embedding>,
        }
        #[derive(Deserialize)]
        struct Embedding {
            index: usize,
            embedding: Vec<f32>,
        }
        let body = json!({"model": self.embedder(), "input": texts, "encoding_format": "float"});
        let Embedded { mut data } = self
            .embeddings
            .json(|http| self.post(http, "embeddings", &body))
            .await?;
        data.sort_by_key(|item| item.index);

        let vectors: Option<Vec<_>> = data.iter().map(|item| normalize(&item.embedding)).collect();
        match vectors {
            Some(vectors) if vectors.len() == texts.len() => Ok(vectors),
            _ => Err(self
                .embeddings
                .unavailable("it did not give one vector for each text")),
        }
    }

    /// The model is shown no price, availability or allergen. `None` if there is no model, nothing to say, or a failure.
    pub(super) async fn write(
        &self,
        question: &str,
        found: &ChatAnswer,
        lang: Language,
    ) -> Option<String> {
        let model = self.settings.chat_model.as_ref()?;
        if found.dishes.iter().any(|dish| !dish.is_available) {
            return None;
        }
        let notes = notes(found);
        if notes.is_empty() {
            return None;
        }

        let language = match lang {
            Language::Es => "Spanish",
            Language::En => "English",
            Language::Pt => "Portuguese",
        };
        let instructions = format!(
            "You help a restaurant's guest. Answer in {language}, in at most two sentences, from these notes alone. \
             Say nothing of prices, availability, diets or allergens. If the notes have no answer, say to ask the staff.\n\n{notes}"
        );
        let messages = json!([{"role": "system", "content": instructions}, {"role": "user", "content": question}]);
        let body =
            json!({"model": model, "messages": messages, "temperature": 0, "max_tokens": 200});
        let answer = self
            .chat
            .json::<Value>(|http| self.post(http, "chat/completions", &body))
            .await;
        match answer {
            Ok(completion) => completion_text(&completion),
            Err(error) => {
                tracing::warn!(%error, "answering without a model");
                None
            }
        }
    }
}

/// Scales a vector to length 1. `None` if its length is zero or not finite.
fn normalize(vector: &[f32]) -> Option<Vec<f32>> {
    let length = vector.iter().map(|x| x * x).sum::<f32>().sqrt();
    if !length.is_normal() {
        return None;
    }
    Some(vector.iter().map(|x| x / length).collect())
}

/// What the model may answer from: a list of the dishes and the quotes that were found.
fn notes(found: &ChatAnswer) -> String {
    let mut lines = Vec::new();
    for dish in &found.dishes {
        let description = dish.description.as_deref().unwrap_or_default();
        lines.push(format!("- {}: {description}", dish.name));
    }
    for source in &found.sources {
        if let Some(quote) = &source.quote {
            lines.push(format!("- {quote}"));
        }
    }
    lines.join("\n")
}

/// `None` if the text was cut off, is empty, or is too long.
fn completion_text(completion: &Value) -> Option<String> {
    let choice = &completion["choices"][0];
    if choice["finish_reason"] == "length" {
        return None;
    }

    let text = choice["message"]["content"].as_str()?.replace('\0', "");
    let text = text.trim();
    if text.is_empty() || text.chars().count() > 1000 {
        return None;
    }
    Some(text.into())
}
