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
    /// Apart, so that a slow chat model does not open the embeddings' breaker.
    embeddings: Provider,
    chat: Provider,
}

impl Models {
    pub fn new(settings: ModelSettings) -> Self {
        let [embeddings, chat] = ["The embedding model", "The chat model"]
            .map(|name| Provider::new(name, settings.timeout));
        Self {
            settings,
            embeddings,
            chat,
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
        let request = http
            .post(format!("{}/{path}", self.settings.url))
            .json(body);
        self.settings
            .api_key
            .iter()
            .fold(request, |request, key| request.bearer_auth(key))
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
        data.sort_by_key(|it| it.index);
        let unit = |Embedding { embedding, .. }| {
            let length = Some(embedding.iter().map(|x| x * x).sum::<f32>().sqrt())
                .filter(|it| it.is_normal())?;
            Some(embedding.into_iter().map(|x| x / length).collect())
        };
        let vectors = data
            .into_iter()
            .map(unit)
            .collect::<Option<Vec<_>>>()
            .filter(|it| it.len() == texts.len());
        vectors.ok_or_else(|| {
            self.embeddings
                .unavailable("it did not give one vector for each text")
        })
    }

    /// The model is shown no price, availability or allergen. `None` if there is no model, nothing to say, or a failure.
    pub(super) async fn write(
        &self,
        question: &str,
        found: &ChatAnswer,
        lang: Language,
    ) -> Option<String> {
        let model = self
            .settings
            .chat_model
            .as_ref()
            .filter(|_| found.dishes.iter().all(|it| it.is_available))?;
        let dishes = found.dishes.iter().map(|it| {
            format!(
                "- {}: {}",
                it.name,
                it.description.as_deref().unwrap_or_default()
            )
        });
        let quotes = found
            .sources
            .iter()
            .filter_map(|it| Some(format!("- {}", it.quote.as_ref()?)));
        let notes = dishes
            .chain(quotes)
            .reduce(|all, note| all + "\n" + &note)?;
        let language = ["Spanish", "English", "Portuguese"][lang as usize];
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
        let choice = &answer
            .inspect_err(|error| tracing::warn!(%error, "answering without a model"))
            .ok()?["choices"][0];
        let text = choice["message"]["content"]
            .as_str()
            .filter(|_| choice["finish_reason"] != "length")?;
        Some(text.replace('\0', "").trim().to_owned())
            .filter(|text| (1..=1000).contains(&text.chars().count()))
    }
}
