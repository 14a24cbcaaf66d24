import java.io.File;
import org.openapitools.client.ApiClient;

/** Reads each file into the generated class that it is named after, and prints it again. */
public class Echo {
    public static void main(String[] paths) throws Exception {
        var mapper = new ApiClient().getObjectMapper();
        var output = new java.io.PrintStream(System.out, true, "UTF-8");
        for (var path : paths) {
            var file = new File(path);
            var model = Class.forName("org.openapitools.client.model." + file.getName().split("\\.")[0]);
            output.println(mapper.writeValueAsString(mapper.readValue(file, model)));
        }
    }
}
