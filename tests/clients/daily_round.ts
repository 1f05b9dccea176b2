import createClient from "openapi-fetch";
import type { paths } from "./quantail";

const client = createClient<paths>();

export async function dailyRound(name: string): Promise<number | undefined> {
  const params = { path: { name } };
  await client.POST("/v1/series/{name}/observations", { params, body: { values: [1.5] } });
  const { data } = await client.POST("/v1/estimates", {
    body: { series_name: name, model: { tail: { type: "gpd", estimator: "pwm" } } },
  });
  // @ts-expect-error: there is no such preset
  await client.POST("/v1/estimates", { body: { model: { preset: "best" } } });
  const latest = await client.GET("/v1/monitors/{name}/latest", { params });
  return data?.fit.tail.type === "gpd" ? data.fit.tail.shape : latest.data?.risk[0].value_at_risk;
}
