import java.util.Arrays;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.contract.*;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Runs Hadoop's contract tests, or those named, against a webhdfs:// URL. Prints a line for each. */
public final class Contract extends AbstractBondedFSContract {
  /** What HDFS claims of itself, less what WebHDFS cannot express: hflush and hsync. */
  private static final String[] CLAIMS = {
    "test.root-tests-enabled",
    "is-case-sensitive",
    "rejects-seek-past-eof",
    "rename-returns-false-if-dest-exists",
    "rename-returns-false-if-source-missing",
    "create-visibility-delayed",
    "supports-append",
    "supports-atomic-directory-delete",
    "supports-atomic-rename",
    "supports-block-locality",
    "supports-concat",
    "supports-getfilestatus",
    "supports-seek",
    "supports-settimes",
    "supports-unix-permissions",
  };
  private static String url;

  private Contract(Configuration conf) {
    super(conf);
    conf.set("fs.contract.test.fs.webhdfs", url);
    for (var claim : CLAIMS) conf.setBoolean("fs.contract." + claim, true);
  }

  @Override
  public String getScheme() {
    return "webhdfs";
  }

  public static void main(String[] args) {
    url = args[0];
    var results = System.out;
    System.setOut(System.err);
    var request = LauncherDiscoveryRequestBuilder.request();
    for (var name : Arrays.copyOfRange(args, 1, args.length)) {
      request.selectors(DiscoverySelectors.selectMethod("Contract$" + name.replace('.', '#')));
    }
    for (var suite : Contract.class.getDeclaredClasses()) {
      if (args.length == 1) request.selectors(DiscoverySelectors.selectClass(suite));
    }
    var listener =
        new TestExecutionListener() {
          @Override
          public void executionFinished(TestIdentifier test, TestExecutionResult result) {
            if (!test.isTest()) return;
            var source = (MethodSource) test.getSource().orElseThrow();
            var name = source.getJavaClass().getSimpleName() + "." + source.getMethodName();
            var reason = result.getThrowable().map(Object::toString).orElse("");
            results.println(name + "\t" + result.getStatus() + "\t" + reason.replaceAll("\\s+", " "));
          }
        };
    LauncherFactory.create().execute(request.build(), listener);
    System.exit(0);
  }

  public static class Append extends AbstractContractAppendTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Concat extends AbstractContractConcatTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class ContentSummary extends AbstractContractContentSummaryTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Create extends AbstractContractCreateTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Delete extends AbstractContractDeleteTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class GetFileStatus extends AbstractContractGetFileStatusTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Mkdir extends AbstractContractMkdirTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Open extends AbstractContractOpenTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Rename extends AbstractContractRenameTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class RootDirectory extends AbstractContractRootDirectoryTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class Seek extends AbstractContractSeekTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  public static class SetTimes extends AbstractContractSetTimesTest {
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }
}
