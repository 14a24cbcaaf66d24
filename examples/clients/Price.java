import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.JobsApi;
import org.openapitools.client.api.PricingApi;
import org.openapitools.client.model.*;
import org.openapitools.client.model.Process;

/** Prices a closed form and a simulation with OpenAPI Generator's "native" Java client. */
public class Price {
    public static void main(String[] args) throws ApiException {
        var client = new ApiClient();
        client.updateBaseUri(System.getenv().getOrDefault("BONDBRIDGE_URL", "http://127.0.0.1:8000"));
        var key = System.getenv("BONDBRIDGE_API_KEY");
        if (key != null) {
            client.setRequestInterceptor(call -> call.header("Authorization", "Bearer " + key));
        }

        var request = new PriceRequest()
                .process(new Process(new FirmValue().value(100.0).volatility(0.25)))
                .rates(new Rates(new FlatRate().rate(0.05)))
                .bond(new Bond().face(80.0).maturity(5.0))
                .covenant(new Covenant(new AtMaturity()))
                .recovery(new Recovery().ofFirmValue(0.6));
        show(client, request);

        request.covenant(new Covenant(new Parisian().window(0.25)))
                .method(new Method(new UniformSampling().paths(100_000L)));
        show(client, request);
    }

    static void show(ApiClient client, PriceRequest request) throws ApiException {
        var job = new PricingApi(client).priceBond(request, null);
        while (job.getStatus() == JobStatus.QUEUED || job.getStatus() == JobStatus.RUNNING) {
            System.out.println("polling " + job.getId());
            job = new JobsApi(client).getJob(job.getId(), 2.0);
        }
        if (job.getStatus() != JobStatus.FINISHED) {
            throw new IllegalStateException(job.getStatus() + ": " + job.getError());
        }
        var result = job.getResult().getPriceResult();
        System.out.println(result.getMethod() + " " + result.getPrice());
    }
}
