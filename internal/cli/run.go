package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/run/daemon"
	"github.com/gpstad/gpstad/internal/run/logging"
)

func init() { commands = append(commands, newRunCommand) }

func newRunCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "run [-c FILE]",
		Short: "Run the daemon, in the foreground",
		Long: `Run is the daemon. It needs CAP_NET_RAW, and CAP_NET_ADMIN to make a TAP device.
It waits for an interface that is missing or down.

SIGHUP or "gpstad reload" reloads the configuration. SIGTERM or SIGINT leaves the
network and exits.

Flags override GPSTAD_* variables, which override the file; see "gpstad check --help".`,
		Example: `  gpstad run -c /etc/gpstad/gpstad.yaml
  gpstad run --powerline-interface pl0 --host-tap plc0 --network-password-file pw.txt`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runDaemon(cmd, func() (*config.Config, error) { return config.Load(file, os.Environ(), cmd.Flags()) })
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&file, "config", "c", "", "Configuration `file` (default $GPSTAD_CONFIG, or "+config.DefaultFile+")")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml") // fails only for a flag that does not exist
	config.AddFlags(cmd.Flags())
	return cmd
}

func runDaemon(cmd *cobra.Command, load func() (*config.Config, error)) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	signal.Ignore(syscall.SIGPIPE) // a log reader that has gone must not take the network down
	ctx, stop := interruptible(cmd)
	defer stop()

	cfg, err := load()
	if err != nil {
		return usageError{refuseConfig(err, cmd.ErrOrStderr())}
	}
	if cfg.WithEVerest() && os.Getenv("GOGC") == "" {
		// MQTT makes a little garbage each second. By default Go lets 4 MiB gather, which with TLS would pass 20 MiB in all.
		debug.SetGCPercent(50)
	}
	log := logging.New(cfg.Log, cmd.ErrOrStderr())
	defer log.Close()
	if err := daemon.Run(ctx, daemon.Options{Config: cfg, Log: log, Load: load, Reload: reload}); err != nil {
		log.Error(err.Error(), zap.String("event", "failed"))
		return errReported
	}
	return nil
}

// refuseConfig gives the mistakes their priority in the journal, where plain
// standard error would count as information.
func refuseConfig(err error, stderr io.Writer) error {
	if os.Getenv("JOURNAL_STREAM") == "" {
		return err
	}
	log := logging.New(logging.Options{}, stderr)
	defer log.Close()
	for line := range strings.Lines(err.Error()) {
		log.Error(strings.TrimSpace(line), zap.String("event", "failed"))
	}
	return errReported
}

// interruptible returns a context that SIGINT or SIGTERM ends. A second signal kills.
func interruptible(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGINT, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
