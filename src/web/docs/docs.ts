// The API reference: Swagger UI on the service's own OpenAPI document.

declare const SwaggerUIBundle: (options: object) => unknown;

SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  tryItOutEnabled: true,
  requestSnippetsEnabled: true,
  displayRequestDuration: true,
  defaultModelsExpandDepth: 0,
  // Its default sends the document's address to another host.
  validatorUrl: null,
});

export {};
