"""RaSTA: a safe connection over redundant channels. `endpoint.Endpoint` is the way in."""
