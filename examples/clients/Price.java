import java.time.LocalDate;
import java.util.List;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.BooksApi;
import org.openapitools.client.api.JobsApi;
import org.openapitools.client.api.PricingApi;
import org.openapitools.client.model.*;
import org.openapitools.client.model.Process;

/** Prices a closed form, a simulation, an issuer and a book with OpenAPI Generator's "native" Java client. */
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

        var bond = new BondInstrument().maturityDate(LocalDate.of(2028, 6, 15)).couponRate(0.07);
        var issuer = new IssuerRequest()
                .valuationDate(LocalDate.of(2026, 12, 21))
                .rates(new CurveRates(new ZeroCurve().tenors(List.of(1.0, 5.0)).zeroRates(List.of(0.035, 0.04))))
                .debt(new Debt().face(3500.0))
                .market(new Market()
                        .equity(new EquityTarget().value(600.0).volatility(0.65))
                        .addCdsItem(new MarketCds().tenor("5Y").quotedSpreadBp(780.0).couponBp(500.0)))
                .addPositionsItem(new IssuerPosition().notional(1e6).instrument(new Instrument(bond)))
                .risk(true);
        var job = new PricingApi(client).priceIssuer(issuer, null);
        var position = resultOf(client, job).getIssuerResult().getPositions().get(0);
        var cleanPrice = position.getInstrument().getBondFigures().getCleanPricePer100();
        System.out.println("issuer " + position.getValue() + " " + cleanPrice + " " + position.getRisk().getCs01());

        bond.addCallScheduleItem(new Redemption().date(LocalDate.of(2027, 12, 15)).pricePer100(101.0));
        var book = new PortfolioRequest()
                .valuationDate(LocalDate.of(2026, 12, 21))
                .rates(new CurveRates(new FlatRate().rate(0.04)))
                .addPositionsItem(new Position().notional(1e6).issuer("Corvane").cleanPricePer100(98.5)
                        .instrument(new Instrument(bond)))
                .loss(new Loss().confidences(List.of(0.99)).defaultProbabilityFactor(0.2).paths(20_000L));
        var call = BooksApi.APIPricePortfolioRequest.newBuilder().portfolioRequest(book).build();
        var valued = resultOf(client, new BooksApi(client).pricePortfolio(call)).getPortfolioResult();
        var oas = valued.getPositions().get(0).getInstrument().getBondFigures().getOasBp();
        System.out.println("book " + oas + " " + valued.getLoss().getMeasures().get(0).getExpectedShortfall());
    }

    static void show(ApiClient client, PriceRequest request) throws ApiException {
        var result = resultOf(client, new PricingApi(client).priceBond(request, null)).getPriceResult();
        System.out.println(result.getMethod() + " " + result.getPrice());
    }

    static Result resultOf(ApiClient client, Job job) throws ApiException {
        while (job.getStatus() == JobStatus.QUEUED || job.getStatus() == JobStatus.RUNNING) {
            System.out.println("polling " + job.getId());
            job = new JobsApi(client).getJob(job.getId(), 2.0);
        }
        if (job.getStatus() != JobStatus.FINISHED) {
            throw new IllegalStateException(job.getStatus() + ": " + job.getError());
        }
        return job.getResult();
    }
}
